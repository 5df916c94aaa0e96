(* Each input line is a text, in hex. The answer is one line: the shape of the data that parsexp
   reads from it, then those data as sexplib0 prints them for machines and for people, in hex.
   Tabs part the three. Or the answer is "refused". *)

let to_hex text =
  let buffer = Buffer.create 64 in
  String.iter (fun char -> Printf.bprintf buffer "%02x" (Char.code char)) text;
  Buffer.contents buffer

let of_hex hex =
  String.init (String.length hex / 2) (fun index ->
      Char.chr (int_of_string ("0x" ^ String.sub hex (2 * index) 2)))

let rec shape = function
  | Sexplib0.Sexp.Atom text -> "<" ^ to_hex text ^ ">"
  | List items -> "(" ^ String.concat "" (List.map shape items) ^ ")"

let answer text =
  match Parsexp.Many.parse_string text with
  | Error _ -> "refused"
  | Ok data ->
    let printed print = to_hex (String.concat "\n" (List.map print data)) in
    String.concat "\t"
      [ shape (List data)
      ; printed Sexplib0.Sexp.to_string_mach
      ; printed (fun datum -> Sexplib0.Sexp.to_string_hum datum) ]

let () =
  try
    while true do
      print_endline (answer (of_hex (read_line ())))
    done
  with End_of_file -> ()
