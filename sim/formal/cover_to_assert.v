// A Yosys techmap: a cover is reached exactly when this assertion fails.
(* techmap_celltype = "$cover" *)
module cover_to_assert (
    input A,
    input EN
);
  \$assert _TECHMAP_REPLACE_ (
      .A (!A),
      .EN(EN)
  );
endmodule
