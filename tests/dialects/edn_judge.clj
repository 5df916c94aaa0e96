;; Each input line is a text, as hex UTF-8. The answer is one line: the shape of the data that
;; clojure.edn reads from it, a tab, and those data as Clojure prints them, in hex. Or "refused".
(require '[clojure.edn :as edn] '[clojure.string :refer [join]])

(def hex (java.util.HexFormat/of))

(defn to-hex [text] (.formatHex hex (.getBytes (str text) "UTF-8")))

(defn shape
  "Text that is equal for two values only if they are the very same. test_edn.py has its twin."
  [x]
  (let [group (fn [kind parts] (str kind "(" (join " " parts) ")"))]
    (cond
      (nil? x) "nil"
      (boolean? x) (str x)
      (integer? x) (str "int:" (.toString (biginteger x) 16))
      (ratio? x) (group "ratio" (map shape [(numerator x) (denominator x)]))
      (decimal? x) (group "decimal" (map shape [(.unscaledValue x) (.scale x)]))
      (float? x) (str "float:" (Double/doubleToLongBits x))
      (char? x) (str "char:" (int x))
      (string? x) (str "string:" (to-hex x))
      (symbol? x) (str "symbol:" (to-hex x))
      (keyword? x) (str "keyword:" (to-hex x))
      (inst? x) (str "inst:" (inst-ms x))
      (uuid? x) (str "uuid:" x)
      (tagged-literal? x) (group "tagged" (map shape [(str (:tag x)) (:form x)]))
      (map? x) (group "map" (sort (map #(group "entry" (map shape %)) x)))
      (set? x) (group "set" (sort (map shape x)))
      :else (group (if (vector? x) "vector" "list") (map shape x)))))

(defn read-all [text]
  (let [in (java.io.PushbackReader. (java.io.StringReader. text))
        end (Object.)
        next-datum #(edn/read {:eof end :default tagged-literal} in)]
    (doall (take-while #(not (identical? end %)) (repeatedly next-datum)))))

(doseq [line (line-seq (java.io.BufferedReader. *in*))]
  (println
   (try
     (let [data (read-all (String. (.parseHex hex line) "UTF-8"))]
       (binding [*print-namespace-maps* true]
         (str (shape data) "\t" (to-hex (apply pr-str data)))))
     (catch Throwable _ "refused"))))
