// The engine's reads. Each has a slot, which keeps its tweak until the data comes, feeds the beats
// to the decryption pipeline as they arrive, and gathers the line.
//
// A beat waits only for its own tweak, which takes a fixed time from the request. A plain beat goes
// straight to its line buffer if the pipeline is empty, and otherwise follows the beats in it.
module rme_xts_reader
  import rme_pkg::*;
  import rme_aes_pkg::*;
#(
    parameter  int unsigned DataWidth  = 128,
    parameter  int unsigned RspWidth   = DataWidth,
    parameter  int unsigned Slots      = 32,
    localparam int unsigned SlotBits   = $clog2(Slots),
    localparam int unsigned LabelWidth = SlotBits + 4
) (
    input logic clk_i,
    input logic rst_ni,

    output logic                    room_o,
    output logic     [SlotBits-1:0] slot_o,
    input  logic                    start_i,
    input  logic                    start_plain_i,
    input  pas_e                    start_pas_i,
    input  line_id_t                start_id_i,
    // No read has a beat left to decrypt.
    output logic                    drained_o,

    input logic                  tweak_valid_i,
    input logic   [SlotBits-1:0] tweak_slot_i,
    input block_t                tweak_i,

    input  logic                below_valid_i,
    output logic                below_ready_o,
    input  logic [SlotBits-1:0] below_slot_i,
    input  logic                below_error_i,
    input  logic [RspWidth-1:0] below_data_i,
    input  logic [         1:0] below_beat_i,
    input  logic                below_last_i,

    output logic                    decrypt_valid_o,
    output logic                    decrypt_plain_o,
    output logic   [           1:0] decrypt_pair_o,
    output block_t                  decrypt_tweak_o,
    output logic   [           1:0] decrypt_beat_o,
    output logic   [ DataWidth-1:0] decrypt_data_o,
    output logic   [LabelWidth-1:0] decrypt_label_o,
    input  logic                    decrypt_valid_i,
    input  logic   [ DataWidth-1:0] decrypt_data_i,
    input  logic   [LabelWidth-1:0] decrypt_label_i,
    input  logic                    decrypt_busy_i,

    output logic       rsp_valid_o,
    input  logic       rsp_ready_i,
    output line_rsp_t  rsp_o,
    output line_data_t rsp_data_o
);

  typedef struct packed {
    logic                error;
    logic                last;
    logic [1:0]          beat;
    logic [SlotBits-1:0] slot;
  } label_t;

  line_id_t ids_q[Slots];
  logic [1:0] pairs_q[Slots];
  logic [Slots-1:0] plain_q, awaits_tweak_q;
  logic [SlotBits:0] unfinished_q;

  label_t arriving, finished;
  logic [DataWidth-1:0] arriving_data;
  logic arrives, direct, finishes;
  logic [SlotBits-1:0] rsp_slot;

  rme_slot_pool #(
      .Slots(Slots)
  ) u_slots (
      .clk_i,
      .rst_ni,
      .available_o(room_o),
      .slot_o,
      .take_i(start_i),
      .give_i(rsp_valid_o && rsp_ready_i),
      .give_slot_i(rsp_slot)
  );

  always_ff @(posedge clk_i) begin
    if (tweak_valid_i) awaits_tweak_q[tweak_slot_i] <= 1'b0;
    if (start_i) begin
      ids_q[slot_o] <= start_id_i;
      pairs_q[slot_o] <= start_pas_i;
      plain_q[slot_o] <= start_plain_i;
      awaits_tweak_q[slot_o] <= !start_plain_i;
    end
  end

  assign arrives = below_valid_i && !awaits_tweak_q[below_slot_i];

  if (RspWidth == DataWidth) begin : gen_beats
    assign arriving = '{below_error_i, below_last_i, below_beat_i, below_slot_i};
    assign arriving_data = below_data_i;
    assign below_ready_o = arrives;
  end else begin : gen_split
    logic [1:0] part_q;
    logic last_part;

    assign last_part = part_q == 2'(RspWidth / DataWidth - 1);
    assign arriving = '{below_error_i, below_last_i && last_part, below_beat_i | part_q, below_slot_i};
    assign arriving_data = below_data_i[part_q*DataWidth+:DataWidth];
    assign below_ready_o = arrives && last_part;

    always_ff @(posedge clk_i or negedge rst_ni) begin
      if (!rst_ni) part_q <= '0;
      else if (arrives) part_q <= last_part ? '0 : part_q + 1'b1;
    end
  end

  assign direct = arrives && plain_q[below_slot_i] && !decrypt_valid_o && !decrypt_busy_i;

  rme_sram #(
      .Width(BlockBits),
      .Depth(Slots)
  ) u_tweaks (
      .clk_i,
      .write_i(tweak_valid_i),
      .waddr_i(tweak_slot_i),
      .wdata_i(tweak_i),
      .wmask_i(1'b1),
      .read_i (arrives),
      .raddr_i(below_slot_i),
      .rdata_o(decrypt_tweak_o)
  );

  always_ff @(posedge clk_i) begin
    if (arrives) begin
      decrypt_plain_o <= plain_q[below_slot_i];
      decrypt_pair_o  <= pairs_q[below_slot_i];
      decrypt_beat_o  <= arriving.beat;
      decrypt_data_o  <= arriving_data;
      decrypt_label_o <= arriving;
    end
  end

  assign finishes  = decrypt_valid_i || direct;
  assign finished  = decrypt_valid_i ? decrypt_label_i : arriving;
  assign drained_o = unfinished_q == '0;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      decrypt_valid_o <= 1'b0;
      unfinished_q <= '0;
    end else begin
      decrypt_valid_o <= arrives && !direct;
      if (start_i != (finishes && finished.last)) begin
        unfinished_q <= start_i ? unfinished_q + 1'b1 : unfinished_q - 1'b1;
      end
    end
  end

  rme_line_gather #(
      .DataWidth(DataWidth),
      .Slots(Slots)
  ) u_gather (
      .clk_i,
      .rst_ni,
      .beat_valid_i(finishes),
      .beat_slot_i (finished.slot),
      .beat_i      (finished.beat),
      .beat_last_i (finished.last),
      .beat_error_i(finished.error),
      .beat_data_i (decrypt_valid_i ? decrypt_data_i : arriving_data),
      .line_valid_o(rsp_valid_o),
      .line_ready_i(rsp_ready_i),
      .line_slot_o (rsp_slot),
      .line_error_o(rsp_o.error),
      .line_data_o (rsp_data_o)
  );

  assign rsp_o.id = ids_q[rsp_slot];

endmodule
