;;; Emacs as a judge. See lisp_judge.py for the commands and the recipes.  -*- lexical-binding: t -*-

(require 'cl-lib)

(defun judge-float (bits)
  (let* ((exponent (logand (ash bits -52) #x7ff))
         (fraction (logand bits (1- (ash 1 52))))
         (size (cond ((= exponent #x7ff) (/ 1.0 0))
                     ((= exponent 0) (ldexp (float fraction) -1074))
                     (t (ldexp (float (+ fraction (ash 1 52))) (- exponent 1075))))))
    (copysign size (if (< bits 0) -1.0 1.0))))

(defun judge-build (recipe)
  (let ((parts (cdr recipe)))
    (pcase-exhaustive (car recipe)
      ('true t)
      ('integer (car parts))
      ('float (judge-float (car parts)))
      ('string (apply #'string parts))
      ('bytes (apply #'unibyte-string parts))
      ('symbol (intern (apply #'string parts)))
      ('keyword (intern (apply #'string ?: parts)))
      ('list (mapcar #'judge-build parts))
      ('dotted (let ((items (mapcar #'judge-build parts)))
                 (append (butlast items) (car (last items)))))
      ('vector (vconcat (mapcar #'judge-build parts))))))

(defun judge-forms (path &optional coding)
  (with-temp-buffer
    (let ((coding-system-for-read coding) forms)
      (insert-file-contents path)
      (goto-char (point-max))
      (insert "\n:judge-end")
      (goto-char (point-min))
      (while (not (eobp)) (push (read (current-buffer)) forms))
      (nreverse (cdr forms)))))

(defun judge-own (path) (judge-forms path 'utf-8-emacs-unix))

(defun judge-only-form (text)
  (ignore-errors (pcase-let ((`(,form . ,end) (read-from-string text)))
                   (and (= end (length text)) (list form)))))

(defun judge-same (a b)
  "Like `equal', but it sees text properties, and looks into hash tables and uninterned symbols."
  (let* ((print-gensym t) (text (prin1-to-string a)))
    (and (equal text (prin1-to-string b))
         (or (equal a b) (string-match-p "#s(hash-table\\|#:" text)))))

(defun judge-verdict (same) (insert (if same "equal\n" "different\n")))

(pcase-let ((`(,command ,input ,ours) command-line-args-left)
            (coding-system-for-write 'utf-8-emacs-unix)
            (jka-compr-verbose nil))
  (setq command-line-args-left nil)
  (with-temp-file (concat input ".out")
    (pcase-exhaustive command
      ("print" (dolist (recipe (judge-own input))
                 (insert (prin1-to-string (judge-build recipe)) "\n")))
      ("compare" (let ((forms (judge-own ours)))
                   (dolist (recipe (judge-own input))
                     (judge-verdict (equal (judge-build recipe) (pop forms))))))
      ("evaluate" (let ((print-circle t) (print-gensym t))
                    (dolist (form (judge-own input))
                      (insert (prin1-to-string (eval form t)) "\n"))))
      ("read" (dolist (recipe (judge-own input))
                (insert (prin1-to-string (judge-only-form (judge-build recipe))) "\n")))
      ("files" (let ((paths (judge-own input)))
                 (while paths
                   (let ((original (judge-forms (pop paths))) (copy (judge-own (pop paths))))
                     (judge-verdict (and (= (length original) (length copy))
                                         (not (memq nil (cl-mapcar #'judge-same original copy))))))))))))
