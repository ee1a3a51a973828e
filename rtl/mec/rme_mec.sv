// One PE's MEC registers, and the choice of a MECID for each access (Arm ARM, D8.12).
//
// Both ports are answered in the cycle of their valid, and read zero otherwise. A write is in use
// from the next cycle. Of SCR_EL3, SCTLR2_EL2, SCTLR2_EL3 and TCR2_EL2 only the MEC bits are held:
// the core merges them with its own, and resolves the E2H aliases. Everything resets to zero.
`include "rme_assert.svh"

module rme_mec
  import rme_pkg::*;
#(
    parameter int unsigned MecidWidth = 8
) (
    input logic clk_i,
    input logic rst_ni,

    input  logic        sysreg_valid_i,
    input  sysreg_req_t sysreg_i,
    output sysreg_rsp_t sysreg_o,

    input  logic        query_valid_i,
    input  mec_query_t  query_i,
    output mec_choice_t choice_o
);

  // {op0, op1, CRn, CRm, op2}
  localparam logic [15:0] MecidP0El2 = {2'd3, 3'd4, 4'd10, 4'd8, 3'd0};
  localparam logic [15:0] MecidA0El2 = {2'd3, 3'd4, 4'd10, 4'd8, 3'd1};
  localparam logic [15:0] MecidP1El2 = {2'd3, 3'd4, 4'd10, 4'd8, 3'd2};
  localparam logic [15:0] MecidA1El2 = {2'd3, 3'd4, 4'd10, 4'd8, 3'd3};
  localparam logic [15:0] MecidrEl2 = {2'd3, 3'd4, 4'd10, 4'd8, 3'd7};
  localparam logic [15:0] VmecidPEl2 = {2'd3, 3'd4, 4'd10, 4'd9, 3'd0};
  localparam logic [15:0] VmecidAEl2 = {2'd3, 3'd4, 4'd10, 4'd9, 3'd1};
  localparam logic [15:0] MecidRlAEl3 = {2'd3, 3'd6, 4'd10, 4'd10, 3'd1};
  localparam logic [15:0] Sctlr2El2 = {2'd3, 3'd4, 4'd1, 4'd0, 3'd3};
  localparam logic [15:0] Sctlr2El3 = {2'd3, 3'd6, 4'd1, 4'd0, 3'd3};
  localparam logic [15:0] Tcr2El2 = {2'd3, 3'd4, 4'd2, 4'd0, 3'd3};
  localparam logic [15:0] ScrEl3 = {2'd3, 3'd6, 4'd1, 4'd1, 3'd0};

  localparam int unsigned EmecBit = 1;
  localparam int unsigned Amec0Bit = 12;
  localparam int unsigned Tcr2EnBit = 43;
  localparam int unsigned Sctlr2EnBit = 44;
  localparam int unsigned MecEnBit = 49;

  // The six MECID registers of EL2, by {CRm[0], op2[1:0]} of their encodings: three pairs of a
  // primary and an alternate.
  localparam logic [1:0] Ttbr0Pair = 2'd0, Ttbr1Pair = 2'd1, VmPair = 2'd2;

  logic [5:0][MecidWidth-1:0] el2_mecid_q;
  logic [MecidWidth-1:0] el3_mecid_q;
  logic [1:0] amec_q;
  logic el2_emec_q, el3_emec_q, mec_en_q, sctlr2_en_q, tcr2_en_q;

  // Registers --------------------------------------------------------------------------------------

  logic [2:0] el2_index;
  assign el2_index = {sysreg_i.encoding[3], sysreg_i.encoding[1:0]};

  always_comb begin
    logic el2_may_ask, el2_enabled, exists;
    logic [63:0] value;
    el2_may_ask = 1'b0;
    el2_enabled = 1'b1;
    exists = 1'b1;
    value = '0;
    sysreg_o = '0;
    if (sysreg_valid_i) begin
      case (sysreg_i.encoding)
        MecidP0El2, MecidA0El2, MecidP1El2, MecidA1El2, VmecidPEl2, VmecidAEl2: begin
          el2_may_ask = sysreg_i.state == PasRealm;
          el2_enabled = mec_en_q;
          value = 64'(el2_mecid_q[el2_index]);
        end
        MecidrEl2: begin
          el2_may_ask = 1'b1;
          exists = !sysreg_i.write;
          value = 64'(MecidWidth) - 1;
        end
        Sctlr2El2: begin
          el2_may_ask = 1'b1;
          el2_enabled = sctlr2_en_q;
          value[EmecBit] = el2_emec_q;
        end
        Tcr2El2: begin
          el2_may_ask = 1'b1;
          el2_enabled = tcr2_en_q;
          value[Amec0Bit+:2] = amec_q;
        end
        MecidRlAEl3: value = 64'(el3_mecid_q);
        Sctlr2El3: value[EmecBit] = el3_emec_q;
        ScrEl3: {value[MecEnBit], value[Sctlr2EnBit], value[Tcr2EnBit]} = {mec_en_q, sctlr2_en_q, tcr2_en_q};
        default: exists = 1'b0;
      endcase
      if (!exists || !(sysreg_i.el == 2'd3 || sysreg_i.el == 2'd2 && el2_may_ask))
        sysreg_o.status = SysregUndefined;
      else if (sysreg_i.el == 2'd2 && !el2_enabled) sysreg_o.status = SysregTrapToEl3;
      else sysreg_o.value = sysreg_i.write ? '0 : value;
    end
  end

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      el2_mecid_q <= '0;
      el3_mecid_q <= '0;
      {amec_q, el2_emec_q, el3_emec_q, mec_en_q, sctlr2_en_q, tcr2_en_q} <= '0;
    end else if (sysreg_valid_i && sysreg_i.write && sysreg_o.status == SysregDone) begin
      case (sysreg_i.encoding)
        MecidRlAEl3: el3_mecid_q <= sysreg_i.value[MecidWidth-1:0];
        Sctlr2El2: el2_emec_q <= sysreg_i.value[EmecBit];
        Sctlr2El3: el3_emec_q <= sysreg_i.value[EmecBit];
        Tcr2El2: amec_q <= sysreg_i.value[Amec0Bit+:2];
        ScrEl3: begin
          mec_en_q <= sysreg_i.value[MecEnBit];
          sctlr2_en_q <= sysreg_i.value[Sctlr2EnBit];
          tcr2_en_q <= sysreg_i.value[Tcr2EnBit];
        end
        default: el2_mecid_q[el2_index] <= sysreg_i.value[MecidWidth-1:0];
      endcase
    end
  end

  logic unused_value;
  assign unused_value = ^sysreg_i.value;

  // Selection --------------------------------------------------------------------------------------

  always_comb begin
    logic alternate, ttbr1;
    logic [1:0] pair;
    {alternate, ttbr1, pair} = '0;
    choice_o = '0;
    if (query_valid_i && query_i.pas == PasRealm) begin
      if (query_i.regime == RegimeEl3) begin
        if (el3_emec_q && !query_i.walk) choice_o.mecid = mecid_t'(el3_mecid_q);
      end else if (el2_emec_q && sctlr2_en_q) begin
        alternate = query_i.translated && !query_i.walk && query_i.amec;
        // TCR_EL2.A1 picks the MECID for the walks of both halves.
        ttbr1 = query_i.regime == RegimeEl20 &&
            (query_i.walk ? !query_i.a1 : query_i.translated && query_i.upper);
        pair = query_i.regime == RegimeEl10 ? VmPair : ttbr1 ? Ttbr1Pair : Ttbr0Pair;
        if (mec_en_q) choice_o.mecid = mecid_t'(el2_mecid_q[{pair, alternate}]);
        choice_o.amec_fault = alternate && query_i.regime != RegimeEl10 && !(tcr2_en_q && amec_q[ttbr1]);
      end
    end
  end

  `RME_ASSERT(OnlyRealmHasMecids, !(query_i.pas != PasRealm) || choice_o == '0)

endmodule
