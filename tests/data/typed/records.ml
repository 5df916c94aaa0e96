(* Prints some records. Given a text, it says whether that holds the same records.
   The converters are those that ppx_sexp_conv would derive. *)
open Sexplib0
open Sexp_conv

type state = Waiting | Failed of string * int
type job = { id : int; retry_in : float option; tags : string list; urgent : bool;
             limits : (string * int) list; state : state }

let sexp_of_state = function
  | Waiting -> Sexp.Atom "Waiting"
  | Failed (why, code) -> List [ Atom "Failed"; sexp_of_string why; sexp_of_int code ]

let state_of_sexp : Sexp.t -> state = function
  | Atom ("Waiting" | "waiting") -> Waiting
  | List [ Atom ("Failed" | "failed"); why; code ] -> Failed (string_of_sexp why, int_of_sexp code)
  | sexp -> of_sexp_error "no state" sexp

let sexp_of_job job =
  let field name value = Sexp.List [ Atom name; value ] in
  Sexp.List
    [ field "id" (sexp_of_int job.id);
      field "retry_in" (sexp_of_option sexp_of_float job.retry_in);
      field "tags" (sexp_of_list sexp_of_string job.tags);
      field "urgent" (sexp_of_bool job.urgent);
      field "limits" (sexp_of_list (sexp_of_pair sexp_of_string sexp_of_int) job.limits);
      field "state" (sexp_of_state job.state) ]

let job_of_sexp sexp =
  let fields = list_of_sexp (pair_of_sexp string_of_sexp Fun.id) sexp in
  if List.length fields <> 6 then of_sexp_error "not six fields" sexp;
  let field name = List.assoc name fields in
  { id = int_of_sexp (field "id");
    retry_in = option_of_sexp float_of_sexp (field "retry_in");
    tags = list_of_sexp string_of_sexp (field "tags");
    urgent = bool_of_sexp (field "urgent");
    limits = list_of_sexp (pair_of_sexp string_of_sexp int_of_sexp) (field "limits");
    state = state_of_sexp (field "state") }

let jobs =
  [ { id = 1; retry_in = None; tags = []; urgent = false; limits = []; state = Waiting };
    { id = -2; retry_in = Some 30.5; tags = [ "17" ]; urgent = true; limits = [ ("cpu", 2) ];
      state = Failed ("zo\195\171 \"said\"\n", 451) };
    { id = 3; retry_in = Some infinity; tags = [ ""; "None"; "a b" ]; urgent = false;
      limits = [ ("id", 1); ("tags", 2) ]; state = Failed ("failed", 0) } ]

let () =
  if Array.length Sys.argv = 1 then
    List.iter (fun job -> print_endline (Sexp.to_string_hum (sexp_of_job job))) jobs
  else
    let read = List.map job_of_sexp (Parsexp.Many.parse_string_exn Sys.argv.(1)) in
    print_endline (if read = jobs then "equal" else "different")
