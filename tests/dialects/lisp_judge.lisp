;;; SBCL as a judge. See lisp_judge.py for the commands and the recipes.

(defun text (codes) (map 'string #'code-char codes))

(defun build (recipe)
  (destructuring-bind (kind &rest parts) recipe
    (flet ((items () (mapcar #'build parts)))
      (ecase kind
        (true t)
        (integer (first parts))
        (ratio (apply #'/ parts))
        (float (let ((bits (first parts)))
                 (sb-kernel:make-double-float (ash bits -32) (ldb (byte 32 0) bits))))
        (complex (apply #'complex (items)))
        (char (code-char (first parts)))
        (string (text parts))
        (symbol (intern (text parts)))
        (keyword (intern (text parts) :keyword))
        (list (items))
        (dotted (apply #'list* (items)))
        (vector (coerce (items) 'vector))))))

(defun same (a b &optional (seen (make-hash-table :test 'eq)))
  "Like EQUAL, but it looks into arrays, commas and uninterned symbols, and it ends on cycles."
  (flet ((same (a b) (same a b seen)))
    (loop while (and (consp a) (consp b))
          do (when (member b (gethash a seen)) (return-from same t))
             (push b (gethash a seen))
             (unless (same (pop a) (pop b)) (return-from same nil)))
    (typecase a
      ((or string bit-vector) (equal a b))
      (array (and (arrayp b)
                  (equal (array-dimensions a) (array-dimensions b))
                  (loop for i below (array-total-size a)
                        always (same (row-major-aref a i) (row-major-aref b i)))))
      (symbol (or (eq a b)
                  (and (symbolp b) (not (symbol-package a)) (not (symbol-package b))
                       (string= a b))))
      (sb-impl::comma (and (sb-int:comma-p b)
                           (eql (sb-int:comma-kind a) (sb-int:comma-kind b))
                           (same (sb-int:comma-expr a) (sb-int:comma-expr b))))
      (t (equal a b)))))

(defun forms (path)
  (with-open-file (in path :external-format :utf-8)
    (loop for form = (read in nil in) until (eq form in) collect form)))

(defun only-form (text)
  (let ((*read-default-float-format* 'double-float))
    (ignore-errors (with-input-from-string (in text)
                     (let ((form (read in)))
                       (and (eq (read in nil in) in) (list form)))))))

(defun keeping (chars)
  "A readtable in which # and each of CHARS keeps what follows as data."
  (let ((table (copy-readtable nil)))
    (loop for char across chars
          do (set-dispatch-macro-character
              #\# char
              (lambda (in char number)
                (declare (ignore number))
                (cons char (loop repeat (if (find char "+-") 2 1) collect (read in t nil t))))
              table))
    table))

(defun forms-making-packages (path chars)
  (let ((*readtable* (keeping chars))
        (*read-default-float-format* 'double-float))
    (loop (block again
            (handler-bind ((sb-int:simple-reader-package-error
                             (lambda (error)
                               (let ((package (package-error-package error)))
                                 (when (find-package package) (continue error))
                                 (make-package package)
                                 (return-from again)))))
              (return (sb-ext:without-package-locks (forms path))))))))

(defun form-count (path)
  "While reading is suppressed, SBCL counts PACKAGE::(FORM) as two, so that comes last."
  (or (ignore-errors (length (forms-making-packages path ".S+-")))
      (let ((*readtable* (keeping "+-")) (*read-suppress* t))
        (ignore-errors (length (forms path))))))

(defun verdict (original copy)
  "Both branches of a conditional are compared if SBCL can read both."
  (dolist (chars '(".S+-" ".S") "counted")
    (let ((forms (ignore-errors (cons t (forms-making-packages original chars)))))
      (when forms
        (return (if (same (rest forms) (ignore-errors (forms-making-packages copy chars)))
                    "equal"
                    "different"))))))

(destructuring-bind (command input &optional ours) (rest sb-ext:*posix-argv*)
  (let ((*print-pretty* nil) (*print-circle* nil))
    (ecase (intern (string-upcase command))
      (print (format t "~{~S~%~}" (mapcar #'build (forms input))))
      (compare (loop for recipe in (forms input)
                     for form in (forms ours)
                     do (format t "~:[different~;equal~]~%" (same (build recipe) form))))
      (evaluate (let ((*print-circle* t)) (format t "~{~S~%~}" (mapcar #'eval (forms input)))))
      (read (format t "~{~S~%~}" (mapcar #'only-form (mapcar #'build (forms input)))))
      (files (loop for (original copy) on (forms input) by #'cddr
                   do (format t "~A ~A ~A~%" (verdict original copy)
                              (form-count original) (form-count copy)))))))
