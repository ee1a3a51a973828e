// The transformations of AES (FIPS 197) and the tweak arithmetic of XTS (IEEE 1619).
//
// Byte n of a block is bits 8n+7:8n, as on a little-endian bus, so column c is word c.
package rme_aes_pkg;

  localparam int unsigned BlockBits = 128;

  typedef logic [BlockBits-1:0] block_t;
  typedef logic [31:0] word_t;
  // By round, in the order of encryption, then by key. AES-128 leaves the last four rounds unused.
  typedef block_t round_keys_t[15][4];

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

  // Each byte times x.
  function automatic word_t times_x(word_t word);
    word_t carries;
    carries = (word >> 7) & 32'h01010101;
    // The field's polynomial ends in (x + 1) (x^3 + 1).
    carries |= carries << 1;
    return ((word << 1) & 32'hfefefefe) ^ (carries | carries << 3);
  endfunction

  function automatic word_t times_x_squared(word_t word);
    word_t carries;
    carries = (word >> 6) & 32'h03030303;
    carries ^= carries << 1;
    return ((word << 2) & 32'hfcfcfcfc) ^ (carries | carries << 3);
  endfunction

  function automatic word_t mix_column(word_t column);
    word_t next, pairs;
    next  = {column[7:0], column[31:8]};
    pairs = column ^ next;
    return times_x(pairs) ^ next ^ {pairs[15:0], pairs[31:16]};
  endfunction

  // The inverse polynomial is the forward one times 4 x^2 + 5.
  function automatic word_t inverse_mix_column(word_t column);
    return mix_column(column ^ times_x_squared(column ^ {column[15:0], column[31:16]}));
  endfunction

  function automatic block_t mix_and_add(logic first, block_t state, block_t key);
    block_t mixed;
    for (int unsigned c = 0; c < 4; c++) begin
      if (first) mixed[32*c+:32] = state[32*c+:32] ^ key[32*c+:32];
      else mixed[32*c+:32] = mix_column(state[32*c+:32]) ^ key[32*c+:32];
    end
    return mixed;
  endfunction

  function automatic block_t add_and_unmix(logic first, block_t state, block_t key);
    block_t mixed;
    for (int unsigned c = 0; c < 4; c++) begin
      if (first) mixed[32*c+:32] = state[32*c+:32] ^ key[32*c+:32];
      else mixed[32*c+:32] = inverse_mix_column(state[32*c+:32] ^ key[32*c+:32]);
    end
    return mixed;
  endfunction

  // Rounds are cut after the S-box: each is MixColumns, AddRoundKey, ShiftRows and SubBytes, and the
  // cipher's first has no MixColumns. All stages share one compiled copy of their round, which builds
  // sooner and stays in the instruction cache. The only outside variables are the constant tables.
  // ShiftRows takes byte n from byte 5n mod 16, and its inverse from 13n.
  // verilator lint_off IMPURE
  function automatic void table_round(logic first, block_t state, block_t key, output block_t next);
    /*verilator no_inline_task*/
    block_t mixed, substituted;
    mixed = mix_and_add(first, state, key);
    for (int unsigned n = 0; n < 16; n++) substituted[8*n+:8] = table_sbox(mixed[8*(5*n%16)+:8]);
    next = substituted;
  endfunction

  function automatic void table_inverse_round(logic first, block_t state, block_t key, output block_t next);
    /*verilator no_inline_task*/
    block_t mixed, substituted;
    mixed = add_and_unmix(first, state, key);
    for (int unsigned n = 0; n < 16; n++) substituted[8*n+:8] = table_inverse_sbox(mixed[8*(13*n%16)+:8]);
    next = substituted;
  endfunction

  function automatic void compact_round(logic first, block_t state, block_t key, output block_t next);
    /*verilator no_inline_task*/
    block_t mixed, substituted;
    mixed = mix_and_add(first, state, key);
    for (int unsigned n = 0; n < 16; n++) substituted[8*n+:8] = compact_sbox(mixed[8*(5*n%16)+:8]);
    next = substituted;
  endfunction

  function automatic void compact_inverse_round(logic first, block_t state, block_t key, output block_t next);
    /*verilator no_inline_task*/
    block_t mixed, substituted;
    mixed = add_and_unmix(first, state, key);
    for (int unsigned n = 0; n < 16; n++) substituted[8*n+:8] = compact_inverse_sbox(mixed[8*(13*n%16)+:8]);
    next = substituted;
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
