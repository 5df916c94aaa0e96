; A few records, as a service might log them.
(started :service "mailer" :version (2 4 1) :pid 4121)
(queued :job 17 :to "zoë@example.org" :bytes 18204)
(failed :job 17
        :error (smtp 451 "try again later")
        :retry-in 30.5)
(sent :job 17 :attempts 2 :tls #t)
