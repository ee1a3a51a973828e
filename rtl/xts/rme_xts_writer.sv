// The engine's encrypted writes. Each has a place in a ring, where its plaintext waits for its tweak,
// and where the ciphertext then waits for the bus below. They leave in the order in which they came.
`include "rme_assert.svh"

module rme_xts_writer
  import rme_pkg::*;
  import rme_aes_pkg::*;
#(
    parameter  int unsigned DataWidth  = 128,
    parameter  int unsigned Places     = 16,
    localparam int unsigned PlaceBits  = $clog2(Places),
    localparam int unsigned LabelWidth = PlaceBits + 2
) (
    input logic clk_i,
    input logic rst_ni,

    output logic       room_o,
    input  logic       start_i,
    input  line_req_t  start_req_i,
    input  line_data_t start_data_i,

    // In the order of the writes.
    input logic   tweak_valid_i,
    input block_t tweak_i,

    output logic                    encrypt_valid_o,
    output logic   [           1:0] encrypt_pair_o,
    output block_t                  encrypt_tweak_o,
    output logic   [           1:0] encrypt_beat_o,
    output logic   [ DataWidth-1:0] encrypt_data_o,
    output logic   [LabelWidth-1:0] encrypt_label_o,
    input  logic                    encrypt_valid_i,
    input  logic   [ DataWidth-1:0] encrypt_data_i,
    input  logic   [LabelWidth-1:0] encrypt_label_i,

    output logic       below_valid_o,
    input  logic       below_ready_i,
    output line_req_t  below_req_o,
    output line_data_t below_data_o
);

  localparam logic [1:0] LastBeat = 2'(LineBits / DataWidth - 1);

  typedef logic [PlaceBits-1:0] place_t;

  // How many writes have passed each point, in the order in which they pass them.
  logic [PlaceBits:0] started_q, tweaked_q, fetched_q, sent_q;
  line_req_t requests_q[Places];
  line_data_t plaintext;
  place_t encrypting_q, below_place;
  logic fetch, last_beat, unused_error;

  assign room_o = (started_q ^ sent_q) != (PlaceBits + 1)'(Places);
  assign last_beat = encrypt_beat_o == LastBeat;
  assign fetch = fetched_q != tweaked_q && (!encrypt_valid_o || last_beat);

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      started_q <= '0;
      tweaked_q <= '0;
      fetched_q <= '0;
      sent_q <= '0;
      encrypt_valid_o <= 1'b0;
      encrypt_beat_o <= '0;
    end else begin
      if (start_i) started_q <= started_q + 1'b1;
      if (tweak_valid_i) tweaked_q <= tweaked_q + 1'b1;
      if (fetch) fetched_q <= fetched_q + 1'b1;
      if (below_valid_o && below_ready_i) sent_q <= sent_q + 1'b1;
      encrypt_valid_o <= fetch || (encrypt_valid_o && !last_beat);
      if (encrypt_valid_o) encrypt_beat_o <= (encrypt_beat_o + 1'b1) & LastBeat;
    end
  end

  always_ff @(posedge clk_i) begin
    if (start_i) requests_q[place_t'(started_q)] <= start_req_i;
    if (fetch) begin
      encrypting_q   <= place_t'(fetched_q);
      encrypt_pair_o <= requests_q[place_t'(fetched_q)].pas;
    end
  end

  rme_sram #(
      .Width(LineBits),
      .Depth(Places)
  ) u_plaintext (
      .clk_i,
      .write_i(start_i),
      .waddr_i(place_t'(started_q)),
      .wdata_i(start_data_i),
      .wmask_i(1'b1),
      .read_i (fetch),
      .raddr_i(place_t'(fetched_q)),
      .rdata_o(plaintext)
  );

  rme_sram #(
      .Width(BlockBits),
      .Depth(Places)
  ) u_tweaks (
      .clk_i,
      .write_i(tweak_valid_i),
      .waddr_i(place_t'(tweaked_q)),
      .wdata_i(tweak_i),
      .wmask_i(1'b1),
      .read_i (fetch),
      .raddr_i(place_t'(fetched_q)),
      .rdata_o(encrypt_tweak_o)
  );

  assign encrypt_data_o  = plaintext[encrypt_beat_o*DataWidth+:DataWidth];
  assign encrypt_label_o = {encrypting_q, encrypt_beat_o};

  rme_line_gather #(
      .DataWidth(DataWidth),
      .Slots(Places)
  ) u_ciphertext (
      .clk_i,
      .rst_ni,
      .beat_valid_i(encrypt_valid_i),
      .beat_slot_i (encrypt_label_i[LabelWidth-1:2]),
      .beat_i      (encrypt_label_i[1:0]),
      .beat_last_i (encrypt_label_i[1:0] == LastBeat),
      .beat_error_i(1'b0),
      .beat_data_i (encrypt_data_i),
      .line_valid_o(below_valid_o),
      .line_ready_i(below_ready_i),
      .line_slot_o (below_place),
      .line_error_o(unused_error),
      .line_data_o (below_data_o)
  );

  // The ready below depends on the operation, which therefore must not wait for the table.
  always_comb begin
    below_req_o = requests_q[below_place];
    below_req_o.op = LineWrite;
  end

  `RME_ASSERT(TweakFollowsItsWrite, !tweak_valid_i || tweaked_q != started_q)
  `RME_ASSERT(WritesLeaveInOrder, !below_valid_o || below_place == place_t'(sent_q))

endmodule
