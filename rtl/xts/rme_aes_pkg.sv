// The transformations of AES (FIPS 197) and the tweak arithmetic of XTS (IEEE 1619).
//
// Byte n of a block is bits 8n+7:8n, as on a little-endian bus, so column c is word c. Inside the
// cipher the same bytes are held by rows. That is only wiring, but it lets a simulator mix all four
// columns at once in 64-bit words.
package rme_aes_pkg;

  localparam int unsigned BlockBits = 128;

  typedef logic [BlockBits-1:0] block_t;
  typedef logic [31:0] word_t;
  // Two rows, the lower numbered in the low word. Byte c of a row is in column c.
  typedef logic [63:0] rows_t;
  typedef struct packed {
    rows_t odd;
    rows_t even;
  } state_t;
  // By round, in the order of encryption, then by key. AES-128 leaves the last four rounds unused.
  typedef state_t round_keys_t[15][4];

  function automatic int unsigned aes_rounds(int unsigned key_bits);
    return key_bits / 32 + 6;
  endfunction

  // verilog_format: off
  localparam logic [7:0] Sbox[256] = '{
    8'h63, 8'h7c, 8'h77, 8'h7b, 8'hf2, 8'h6b, 8'h6f, 8'hc5,
    8'h30, 8'h01, 8'h67, 8'h2b, 8'hfe, 8'hd7, 8'hab, 8'h76,
    8'hca, 8'h82, 8'hc9, 8'h7d, 8'hfa, 8'h59, 8'h47, 8'hf0,
    8'had, 8'hd4, 8'ha2, 8'haf, 8'h9c, 8'ha4, 8'h72, 8'hc0,
    8'hb7, 8'hfd, 8'h93, 8'h26, 8'h36, 8'h3f, 8'hf7, 8'hcc,
    8'h34, 8'ha5, 8'he5, 8'hf1, 8'h71, 8'hd8, 8'h31, 8'h15,
    8'h04, 8'hc7, 8'h23, 8'hc3, 8'h18, 8'h96, 8'h05, 8'h9a,
    8'h07, 8'h12, 8'h80, 8'he2, 8'heb, 8'h27, 8'hb2, 8'h75,
    8'h09, 8'h83, 8'h2c, 8'h1a, 8'h1b, 8'h6e, 8'h5a, 8'ha0,
    8'h52, 8'h3b, 8'hd6, 8'hb3, 8'h29, 8'he3, 8'h2f, 8'h84,
    8'h53, 8'hd1, 8'h00, 8'hed, 8'h20, 8'hfc, 8'hb1, 8'h5b,
    8'h6a, 8'hcb, 8'hbe, 8'h39, 8'h4a, 8'h4c, 8'h58, 8'hcf,
    8'hd0, 8'hef, 8'haa, 8'hfb, 8'h43, 8'h4d, 8'h33, 8'h85,
    8'h45, 8'hf9, 8'h02, 8'h7f, 8'h50, 8'h3c, 8'h9f, 8'ha8,
    8'h51, 8'ha3, 8'h40, 8'h8f, 8'h92, 8'h9d, 8'h38, 8'hf5,
    8'hbc, 8'hb6, 8'hda, 8'h21, 8'h10, 8'hff, 8'hf3, 8'hd2,
    8'hcd, 8'h0c, 8'h13, 8'hec, 8'h5f, 8'h97, 8'h44, 8'h17,
    8'hc4, 8'ha7, 8'h7e, 8'h3d, 8'h64, 8'h5d, 8'h19, 8'h73,
    8'h60, 8'h81, 8'h4f, 8'hdc, 8'h22, 8'h2a, 8'h90, 8'h88,
    8'h46, 8'hee, 8'hb8, 8'h14, 8'hde, 8'h5e, 8'h0b, 8'hdb,
    8'he0, 8'h32, 8'h3a, 8'h0a, 8'h49, 8'h06, 8'h24, 8'h5c,
    8'hc2, 8'hd3, 8'hac, 8'h62, 8'h91, 8'h95, 8'he4, 8'h79,
    8'he7, 8'hc8, 8'h37, 8'h6d, 8'h8d, 8'hd5, 8'h4e, 8'ha9,
    8'h6c, 8'h56, 8'hf4, 8'hea, 8'h65, 8'h7a, 8'hae, 8'h08,
    8'hba, 8'h78, 8'h25, 8'h2e, 8'h1c, 8'ha6, 8'hb4, 8'hc6,
    8'he8, 8'hdd, 8'h74, 8'h1f, 8'h4b, 8'hbd, 8'h8b, 8'h8a,
    8'h70, 8'h3e, 8'hb5, 8'h66, 8'h48, 8'h03, 8'hf6, 8'h0e,
    8'h61, 8'h35, 8'h57, 8'hb9, 8'h86, 8'hc1, 8'h1d, 8'h9e,
    8'he1, 8'hf8, 8'h98, 8'h11, 8'h69, 8'hd9, 8'h8e, 8'h94,
    8'h9b, 8'h1e, 8'h87, 8'he9, 8'hce, 8'h55, 8'h28, 8'hdf,
    8'h8c, 8'ha1, 8'h89, 8'h0d, 8'hbf, 8'he6, 8'h42, 8'h68,
    8'h41, 8'h99, 8'h2d, 8'h0f, 8'hb0, 8'h54, 8'hbb, 8'h16
  };

  localparam logic [7:0] InverseSbox[256] = '{
    8'h52, 8'h09, 8'h6a, 8'hd5, 8'h30, 8'h36, 8'ha5, 8'h38,
    8'hbf, 8'h40, 8'ha3, 8'h9e, 8'h81, 8'hf3, 8'hd7, 8'hfb,
    8'h7c, 8'he3, 8'h39, 8'h82, 8'h9b, 8'h2f, 8'hff, 8'h87,
    8'h34, 8'h8e, 8'h43, 8'h44, 8'hc4, 8'hde, 8'he9, 8'hcb,
    8'h54, 8'h7b, 8'h94, 8'h32, 8'ha6, 8'hc2, 8'h23, 8'h3d,
    8'hee, 8'h4c, 8'h95, 8'h0b, 8'h42, 8'hfa, 8'hc3, 8'h4e,
    8'h08, 8'h2e, 8'ha1, 8'h66, 8'h28, 8'hd9, 8'h24, 8'hb2,
    8'h76, 8'h5b, 8'ha2, 8'h49, 8'h6d, 8'h8b, 8'hd1, 8'h25,
    8'h72, 8'hf8, 8'hf6, 8'h64, 8'h86, 8'h68, 8'h98, 8'h16,
    8'hd4, 8'ha4, 8'h5c, 8'hcc, 8'h5d, 8'h65, 8'hb6, 8'h92,
    8'h6c, 8'h70, 8'h48, 8'h50, 8'hfd, 8'hed, 8'hb9, 8'hda,
    8'h5e, 8'h15, 8'h46, 8'h57, 8'ha7, 8'h8d, 8'h9d, 8'h84,
    8'h90, 8'hd8, 8'hab, 8'h00, 8'h8c, 8'hbc, 8'hd3, 8'h0a,
    8'hf7, 8'he4, 8'h58, 8'h05, 8'hb8, 8'hb3, 8'h45, 8'h06,
    8'hd0, 8'h2c, 8'h1e, 8'h8f, 8'hca, 8'h3f, 8'h0f, 8'h02,
    8'hc1, 8'haf, 8'hbd, 8'h03, 8'h01, 8'h13, 8'h8a, 8'h6b,
    8'h3a, 8'h91, 8'h11, 8'h41, 8'h4f, 8'h67, 8'hdc, 8'hea,
    8'h97, 8'hf2, 8'hcf, 8'hce, 8'hf0, 8'hb4, 8'he6, 8'h73,
    8'h96, 8'hac, 8'h74, 8'h22, 8'he7, 8'had, 8'h35, 8'h85,
    8'he2, 8'hf9, 8'h37, 8'he8, 8'h1c, 8'h75, 8'hdf, 8'h6e,
    8'h47, 8'hf1, 8'h1a, 8'h71, 8'h1d, 8'h29, 8'hc5, 8'h89,
    8'h6f, 8'hb7, 8'h62, 8'h0e, 8'haa, 8'h18, 8'hbe, 8'h1b,
    8'hfc, 8'h56, 8'h3e, 8'h4b, 8'hc6, 8'hd2, 8'h79, 8'h20,
    8'h9a, 8'hdb, 8'hc0, 8'hfe, 8'h78, 8'hcd, 8'h5a, 8'hf4,
    8'h1f, 8'hdd, 8'ha8, 8'h33, 8'h88, 8'h07, 8'hc7, 8'h31,
    8'hb1, 8'h12, 8'h10, 8'h59, 8'h27, 8'h80, 8'hec, 8'h5f,
    8'h60, 8'h51, 8'h7f, 8'ha9, 8'h19, 8'hb5, 8'h4a, 8'h0d,
    8'h2d, 8'he5, 8'h7a, 8'h9f, 8'h93, 8'hc9, 8'h9c, 8'hef,
    8'ha0, 8'he0, 8'h3b, 8'h4d, 8'hae, 8'h2a, 8'hf5, 8'hb0,
    8'hc8, 8'heb, 8'hbb, 8'h3c, 8'h83, 8'h53, 8'h99, 8'h61,
    8'h17, 8'h2b, 8'h04, 8'h7e, 8'hba, 8'h77, 8'hd6, 8'h26,
    8'he1, 8'h69, 8'h14, 8'h63, 8'h55, 8'h21, 8'h0c, 8'h7d
  };
  // verilog_format: on

  function automatic logic [7:0] table_sbox(logic [7:0] value);
    return Sbox[value];
  endfunction

  function automatic logic [7:0] table_inverse_sbox(logic [7:0] value);
    return InverseSbox[value];
  endfunction

  // The S-box for each column of a row, its byte already in place. The other bits are zero, and so
  // cost no gate, but they spare a simulator a shift for every byte.
  typedef word_t placed_sbox_t[256];

  function automatic placed_sbox_t place(logic inverse, int unsigned column);
    placed_sbox_t placed;
    for (int unsigned n = 0; n < 256; n++) begin
      placed[n] = {24'b0, inverse ? table_inverse_sbox(8'(n)) : table_sbox(8'(n))} << 8 * column;
    end
    return placed;
  endfunction

  localparam placed_sbox_t PlacedSbox[4] = '{place(0, 0), place(0, 1), place(0, 2), place(0, 3)};
  localparam placed_sbox_t PlacedInverseSbox[4] = '{place(1, 0), place(1, 1), place(1, 2), place(1, 3)};

  // The compact S-box inverts in GF(16)[y] / (y^2 + y + Lambda), where GF(16) is
  // GF(2)[z] / (z^4 + z + 1). The isomorphism takes AES's x to 0x4c, which of all choices of Lambda
  // and root gives the fewest ones in the four matrices. Byte n of a matrix is the row for bit n.
  localparam logic [3:0] Lambda = 4'ha;
  localparam logic [63:0] ToTower = 64'ha0_72_ac_dc_ca_c2_2c_21;
  localparam logic [63:0] FromTower = 64'h22_56_a2_c4_0c_ac_70_a3;
  localparam logic [63:0] FromTowerThenAffine = 64'h1e_90_b6_b7_51_0b_05_b1;
  localparam logic [63:0] UndoAffineThenToTower = 64'hc6_be_71_86_17_32_23_30;
  localparam logic [7:0] AffineConstant = 8'h63;
  // Nibble n is the inverse of n in GF(16).
  localparam logic [63:0] NibbleInverses = 64'h834a5c2f67bde910;

  function automatic logic [7:0] change_basis(logic [63:0] matrix, logic [7:0] value);
    logic [7:0] result;
    for (int unsigned n = 0; n < 8; n++) result[n] = ^(matrix[8*n+:8] & value);
    return result;
  endfunction

  function automatic logic [3:0] nibble_product(logic [3:0] a, logic [3:0] b);
    logic [6:0] wide;
    wide = '0;
    for (int unsigned n = 0; n < 4; n++) wide ^= {3'b0, a & {4{b[n]}}} << n;
    return wide[3:0] ^ {1'b0, wide[6:4]} ^ {wide[6:4], 1'b0};
  endfunction

  function automatic logic [3:0] nibble_square(logic [3:0] a);
    return {a[3], a[3] ^ a[1], a[2], a[2] ^ a[0]};
  endfunction

  // (h y + l)^-1 = (h y + h + l) / (Lambda h^2 + l (h + l))
  function automatic logic [7:0] tower_inverse(logic [7:0] value);
    logic [3:0] high, sum, norm, scale;
    high  = value[7:4];
    sum   = high ^ value[3:0];
    norm  = nibble_product(nibble_square(high), Lambda) ^ nibble_product(value[3:0], sum);
    scale = NibbleInverses[4*norm+:4];
    return {nibble_product(high, scale), nibble_product(sum, scale)};
  endfunction

  function automatic logic [7:0] compact_sbox(logic [7:0] value);
    return change_basis(FromTowerThenAffine, tower_inverse(change_basis(ToTower, value))) ^
        AffineConstant;
  endfunction

  function automatic logic [7:0] compact_inverse_sbox(logic [7:0] value);
    return change_basis(
        FromTower, tower_inverse(change_basis(UndoAffineThenToTower, value ^ AffineConstant))
    );
  endfunction

  // The changes of order move groups of bytes under masks, which simulates faster than a byte at a time.
  function automatic rows_t choose(rows_t mask, rows_t where_set, rows_t where_clear);
    return (where_set & mask) | (where_clear & ~mask);
  endfunction

  // Bytes 0 to 3 go to the even places, and 4 to 7 to the odd.
  function automatic rows_t interleave(rows_t bytes);
    bytes = {bytes[63:48], bytes[31:16], bytes[47:32], bytes[15:0]};
    return choose({2{32'hff0000ff}}, bytes, choose({2{32'hffff0000}}, bytes << 8, bytes >> 8));
  endfunction

  function automatic state_t to_rows(block_t block);
    rows_t left, right;
    left  = interleave(block[63:0]);
    right = interleave(block[127:64]);
    return {choose({2{32'hffff}}, left >> 16, right), choose({2{32'hffff}}, left, right << 16)};
  endfunction

  function automatic block_t to_columns(state_t state);
    // Columns 0 and 2, and columns 1 and 3, in half columns.
    logic [3:0][15:0] even, odd;
    even = choose({4{16'hff}}, state.even, state.odd << 8);
    odd  = choose({4{16'hff}}, state.even >> 8, state.odd);
    return {odd[3], odd[1], even[3], even[1], odd[2], odd[0], even[2], even[0]};
  endfunction

  function automatic rows_t swap(rows_t rows);
    return {rows[31:0], rows[63:32]};
  endfunction

  // Each byte times x.
  function automatic rows_t times_x(rows_t bytes);
    rows_t carries;
    carries = (bytes >> 7) & {8{8'h01}};
    // The field's polynomial ends in (x + 1) (x^3 + 1).
    carries |= carries << 1;
    return ((bytes << 1) & {8{8'hfe}}) ^ (carries | carries << 3);
  endfunction

  function automatic rows_t times_x_squared(rows_t bytes);
    rows_t carries;
    carries = (bytes >> 6) & {8{8'h03}};
    carries ^= carries << 1;
    return ((bytes << 2) & {8{8'hfc}}) ^ (carries | carries << 3);
  endfunction

  // Two rows of MixColumns, given the row below each.
  function automatic rows_t mix_rows(rows_t rows, rows_t below);
    return times_x(rows ^ below) ^ below ^ swap(rows ^ below);
  endfunction

  function automatic void mix_and_add(state_t state, state_t key, output rows_t even, output rows_t odd);
    even = mix_rows(state.even, state.odd) ^ key.even;
    odd  = mix_rows(state.odd, swap(state.even)) ^ key.odd;
  endfunction

  // The inverse polynomial is the forward one times 4 x^2 + 5. This multiplies by the second.
  function automatic rows_t prepare_unmix(rows_t rows);
    return rows ^ times_x_squared(rows ^ swap(rows));
  endfunction

  function automatic void add_and_unmix(state_t state, state_t key, output rows_t even, output rows_t odd);
    rows_t even_in, odd_in;
    even_in = prepare_unmix(state.even ^ key.even);
    odd_in = prepare_unmix(state.odd ^ key.odd);
    even = mix_rows(even_in, odd_in);
    odd = mix_rows(odd_in, swap(even_in));
  endfunction

  // Byte n of the state after ShiftRows, which turns row r by r columns.
  function automatic logic [7:0] shifted(logic inverse, rows_t even, rows_t odd, logic [3:0] n);
    logic [1:0] row, column;
    row = {n[2], n[3]};
    column = inverse ? n[1:0] - row : n[1:0] + row;
    return row[0] ? odd[{row[1], column, 3'b0}+:8] : even[{row[1], column, 3'b0}+:8];
  endfunction

  // ShiftRows and SubBytes. All stages share one compiled copy of each, which builds sooner and stays
  // in the instruction cache. The only outside variables are the constant tables.
  // verilator lint_off IMPURE
  function automatic void table_substitute(rows_t even, rows_t odd, output state_t next);
    /*verilator no_inline_task*/
    state_t result;
    result = '0;
    for (int unsigned n = 0; n < 16; n++) begin
      result[32*(n/4)+:32] |= PlacedSbox[n%4][shifted(1'b0, even, odd, 4'(n))];
    end
    next = result;
  endfunction

  function automatic void table_inverse_substitute(rows_t even, rows_t odd, output state_t next);
    /*verilator no_inline_task*/
    state_t result;
    result = '0;
    for (int unsigned n = 0; n < 16; n++) begin
      result[32*(n/4)+:32] |= PlacedInverseSbox[n%4][shifted(1'b1, even, odd, 4'(n))];
    end
    next = result;
  endfunction

  function automatic void compact_substitute(rows_t even, rows_t odd, output state_t next);
    /*verilator no_inline_task*/
    state_t result;
    for (int unsigned n = 0; n < 16; n++) begin
      result[8*n+:8] = compact_sbox(shifted(1'b0, even, odd, 4'(n)));
    end
    next = result;
  endfunction

  function automatic void compact_inverse_substitute(rows_t even, rows_t odd, output state_t next);
    /*verilator no_inline_task*/
    state_t result;
    for (int unsigned n = 0; n < 16; n++) begin
      result[8*n+:8] = compact_inverse_sbox(shifted(1'b1, even, odd, 4'(n)));
    end
    next = result;
  endfunction
  // verilator lint_on IMPURE

  // The mask of block n of a line: its encrypted tweak times alpha^n.
  function automatic block_t block_mask(block_t tweak, logic [1:0] n);
    logic [63:0] low, high, carries;
    carries = 64'(tweak[127:125]) >> (2'd3 - n);
    low = (tweak[63:0] << n) ^ carries ^ (carries << 1) ^ (carries << 2) ^ (carries << 7);
    high = (tweak[127:64] << n) | (64'(tweak[63:61]) >> (2'd3 - n));
    return {high, low};
  endfunction

endpackage
