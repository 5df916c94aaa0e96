"""Times the Lisps' own readers on a file, from inside, so that starting up is not counted."""

import subprocess

from tests.support.peers import program

_SCHEME = """
(define (clock) {clock})
(let ((in (open-input-file "{path}")) (start (clock)))
  (let next () (if (not (eof-object? (read in))) (next)))
  (display (- (clock) start)))
"""
_LISPS = {
    "SBCL": (
        ("sbcl", "sbcl", "--script"),
        """(with-open-file (in "{path}")
             (let ((start (get-internal-real-time)) (*read-default-float-format* 'double-float))
               (loop while (read in nil))
               (format t "~F" (/ (- (get-internal-real-time) start)
                                 internal-time-units-per-second))))""",
    ),
    "Emacs": (
        ("emacs", "emacs-nox", "-Q", "--script"),
        """(with-temp-buffer (insert-file-contents "{path}")
             (let ((start (float-time)))
               (condition-case nil (while t (read (current-buffer))) (end-of-file))
               (princ (- (float-time) start))))""",
    ),
    "Chez": (
        ("chezscheme", "chezscheme", "--script"),
        _SCHEME.replace("{clock}", "(/ (real-time) 1000.0)"),
    ),
    "Guile": (
        ("guile", "guile-3.0", "--no-auto-compile", "-s"),
        _SCHEME.replace(
            "{clock}", "(/ (get-internal-real-time) 1.0 internal-time-units-per-second)"
        ),
    ),
}


def native_seconds(path):
    times = {}
    for name, ((command, package, *flags), code) in _LISPS.items():
        script = path.with_name("script")
        script.write_text(code.replace("{path}", str(path)))
        argv = [program(command, package), *flags, script]
        times[name] = min(float(subprocess.check_output(argv)) for _ in range(2))
    return times
