;; Each input line is a reader's name, a space, and a text as hex UTF-8. The answer is one line:
;; the shape of the data that were read, a tab, and those data as Clojure prints them, in hex.
;; Or it is "refused". The readers:
;;
;; edn   clojure.edn.
;; code  Clojure's own reader, with conditionals preserved and with `#=` kept and not evaluated.
;; data  The same, but a backquote and `#(` are kept too, and not expanded.
(require '[clojure.edn :as edn] '[clojure.string :refer [join]])

(def hex (java.util.HexFormat/of))

(defn to-hex [text] (.formatHex hex (.getBytes (str text) "UTF-8")))

(def ^:dynamic *code* "Whether metadata and the width of an integer count." false)

(defn without-serial
  "The reader numbers the symbols that it makes, anew at each reading."
  [sym]
  (.replaceAll (str sym) "__[0-9]+(?=#|__)" "__"))

(defn shape
  "Text that is equal for two values only if they are the very same. edn_judge.py has its twin."
  [x]
  (let [group (fn [kind parts] (str kind "(" (join " " parts) ")"))]
    (cond
      (and *code* (seq (meta x))) (group "meta" (map shape [(meta x) (with-meta x nil)]))
      (and *code* (instance? clojure.lang.BigInt x)) (group "big" [(shape (biginteger x))])
      (nil? x) "nil"
      (boolean? x) (str x)
      (integer? x) (str "int:" (.toString (biginteger x) 16))
      (ratio? x) (group "ratio" (map shape [(numerator x) (denominator x)]))
      (decimal? x) (group "decimal" (map shape [(.unscaledValue x) (.scale x)]))
      (float? x) (str "float:" (Double/doubleToLongBits x))
      (char? x) (str "char:" (int x))
      (string? x) (str "string:" (to-hex x))
      (symbol? x) (str "symbol:" (to-hex (without-serial x)))
      (keyword? x) (str "keyword:" (to-hex x))
      (inst? x) (str "inst:" (inst-ms x))
      (uuid? x) (str "uuid:" x)
      (tagged-literal? x) (group "tagged" (map shape [(str (:tag x)) (:form x)]))
      (reader-conditional? x) (group "tagged" (map shape [(if (:splicing? x) "?@" "?") (:form x)]))
      (instance? java.util.regex.Pattern x) (group "tagged" (map shape ["\"" (str x)]))
      (map? x) (group "map" (sort (map #(group "entry" (map shape %)) x)))
      (set? x) (group "set" (sort (map shape x)))
      :else (group (if (vector? x) "vector" "list") (map shape x)))))

(defn macro-table [field]
  (.get (doto (.getDeclaredField clojure.lang.LispReader field) (.setAccessible true)) nil))

(def macros (macro-table "macros"))
(def dispatch-macros (macro-table "dispatchMacros"))
(def expand-backquote (aget macros (int \`)))
(def expand-function (aget dispatch-macros (int \()))

(defn keeping [tag]
  (fn [in _ options _]
    (when (= tag "(") (.unread in (int \()))
    (tagged-literal (symbol tag) (read (assoc options :eof :eofthrow) in))))

(defn with-macros [backquote function work]
  (aset ^objects macros (int \`) backquote)
  (aset ^objects dispatch-macros (int \() function)
  (aset ^objects dispatch-macros (int \=) (keeping "="))
  (work))

;; `::a` becomes `:HERE/a`, and `::b/a` becomes `:HERE.b/a`.
(def resolver
  (reify clojure.lang.LispReader$Resolver
    (currentNS [_] 'HERE)
    (resolveAlias [_ alias] (symbol (str "HERE." alias)))
    (resolveClass [_ _] nil)
    (resolveVar [_ _] nil)))

(defn read-all [reader text]
  (let [in (java.io.PushbackReader. (java.io.StringReader. text) 2)
        end (Object.)
        read-code #(binding [*reader-resolver* resolver *default-data-reader-fn* tagged-literal]
                     (read {:eof end :read-cond :preserve} in))
        next-datum (case reader
                     "edn" #(edn/read {:eof end :default tagged-literal} in)
                     "code" #(with-macros expand-backquote expand-function read-code)
                     "data" #(with-macros (keeping "`") (keeping "(") read-code))]
    (doall (take-while #(not (identical? end %)) (repeatedly next-datum)))))

(doseq [line (line-seq (java.io.BufferedReader. *in*))
        :let [[reader text] (.split line " " 2)]]
  (println
   (try
     (let [data (read-all reader (String. (.parseHex hex text) "UTF-8"))]
       (binding [*print-namespace-maps* true *code* (not= reader "edn")]
         (str (shape data) "\t" (to-hex (apply pr-str data)))))
     (catch Throwable _ "refused"))))
