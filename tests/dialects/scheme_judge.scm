;; Runs each call on standard input and writes its value on a line, in Chez or Guile.
;; The calls hold only plain names and integers, so they do not depend on what is being judged.

;; Chez labels all sharing only when asked. Guile has no labels.
(guard (unbound (#t #f)) (print-graph #t))

(define (text . codes) (list->string (map integer->char codes)))

(define (float bits)
  (let ((bytes (make-bytevector 8)))
    (bytevector-u64-native-set! bytes 0 bits)
    (bytevector-ieee-double-native-ref bytes 0)))

(define (read-all port)
  (let loop ((data '()))
    (let ((datum (read port)))
      (if (eof-object? datum) (reverse data) (loop (cons datum data))))))

(define (read-text string) (read-all (open-input-string string)))

(define (run call)
  (if (pair? call)
      (apply (eval (car call) (interaction-environment)) (map run (cdr call)))
      call))

(for-each (lambda (call)
            (display (guard (problem (#t 'refused)) (format #f "~s" (run call))))
            (newline))
          (read-all (current-input-port)))
