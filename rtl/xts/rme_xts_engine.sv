// The memory encryption engine: XTS-AES on every line that passes between a cache and memory.
//
// A line is one XTS data unit, under its PAS's key pair and the tweak input
// {generation[47:0], MECID[15:0], byte address[63:0]}. Tags, cleans and, until their encryption is
// turned on, Non-secure lines pass through. A line whose key is not loaded gets an error and never
// goes below.
//
// Latency:    a read goes below in the cycle of its request, and its tweak is encrypted meanwhile.
//             Decryption adds one cycle, and one for each pipeline stage, to the response.
// Throughput: DataWidth bits a cycle in each direction, whatever the PAS and MECID of each line.
// Ordering:   none. A read that is held below blocks no other request, and responses from below are
//             taken whether or not those above are.
// Changes:    a key load, a refresh and turning on Non-secure encryption each hold new requests back
//             and wait for the writes in flight; a key load waits for the reads too. A request uses
//             the keys and generation of the cycle in which it was accepted, for the whole line.
// The caller: writes whole lines, sends no prefetch, and asks for one change at a time.
`include "rme_assert.svh"

module rme_xts_engine
  import rme_pkg::*;
  import rme_aes_pkg::*;
#(
    parameter int unsigned DataWidth = 128,
    // Of read data from below: DataWidth, to decrypt beats as they arrive, or LineBits.
    parameter int unsigned RspWidth = DataWidth,
    parameter int unsigned MecidWidth = 8,
    parameter int unsigned KeyBits = 256,
    parameter int unsigned RoundsPerStage = 1,
    parameter int unsigned GenerationBits = 32,
    parameter bit CompactSbox = 1'b0
) (
    input logic clk_i,
    input logic rst_ni,

    // The line bus from the cache
    input  logic       up_req_valid_i,
    output logic       up_req_ready_o,
    input  line_req_t  up_req_i,
    input  line_data_t up_req_data_i,
    output logic       up_rsp_valid_o,
    input  logic       up_rsp_ready_i,
    output line_rsp_t  up_rsp_o,
    output line_data_t up_rsp_data_o,

    // The line bus towards memory. Beats of different reads may interleave. A response that comes
    // in one piece is beat 0 and the last, and the last beat's error stands for the whole line.
    output logic                      down_req_valid_o,
    input  logic                      down_req_ready_i,
    output line_req_t                 down_req_o,
    output line_data_t                down_req_data_o,
    input  logic                      down_rsp_valid_i,
    output logic                      down_rsp_ready_o,
    input  line_rsp_t                 down_rsp_i,
    input  logic       [RspWidth-1:0] down_rsp_data_i,
    input  logic       [         1:0] down_rsp_beat_i,
    input  logic                      down_rsp_last_i,
    // Writes and cleans are answered either there or here, where they take no cycle from read data.
    input  logic                      down_ack_valid_i,
    input  line_rsp_t                 down_ack_i,

    // Each change holds its valid and operands until its ready, and is in use from the next cycle.
    input  logic         key_valid_i,
    output logic         key_ready_o,
    input  pas_e         key_pas_i,
    // {tweak key, data key}, byte 0 of each lowest. AES-128 uses the low half of each.
    input  logic [511:0] key_data_i,
    output logic [  3:0] key_loaded_o,

    input  logic        refresh_valid_i,
    output logic        refresh_ready_o,
    input  logic [31:0] refresh_mecid_i,
    // With ready: refused, since the MECID is too wide or the generations have run out.
    output logic        refresh_error_o,
    output logic [31:0] generation_o,

    input  logic ns_encrypt_valid_i,
    output logic ns_encrypt_ready_o,
    output logic ns_encrypt_o
);

  `RME_REQUIRE(gen_bad_rsp_width, RspWidth == DataWidth || RspWidth == LineBits,
               "RspWidth must be DataWidth or 512.")

  // Enough to keep the bus full through 128 cycles from request to response. Reads have this many
  // slots, which are their IDs below. The requests that get no data have as many again, after those.
  localparam int unsigned Slots = DataWidth / 4;
  localparam int unsigned SlotBits = $clog2(Slots);
  localparam int unsigned WritePlaces = Slots / 2;
  localparam int unsigned EncryptLabelWidth = $clog2(WritePlaces) + 2;
  localparam int unsigned DecryptLabelWidth = SlotBits + 4;

  typedef logic [SlotBits-1:0] slot_t;

  // Requests

  logic is_read, ciphered, refused, for_reader, for_writer, passes;
  logic changing, has_slot, admitted, accepted;
  logic reader_room, writer_room, ack_room, below_acks;
  logic pass_ready, writer_valid, writer_ready, from_writer;
  slot_t read_slot, ack_slot;
  line_req_t renamed_req, writer_req;
  line_data_t writer_data;

  assign is_read = up_req_i.op == LineRead;
  assign ciphered = (is_read || up_req_i.op == LineWrite) && !up_req_i.tags &&
      (up_req_i.pas != PasNonSecure || ns_encrypt_o);
  assign refused = ciphered && !key_loaded_o[up_req_i.pas];
  assign for_reader = is_read && !refused;
  assign for_writer = ciphered && !is_read && !refused;
  assign passes = !refused && !for_writer;

  // The ready leaves out the valid, and so does not share the many loads of `accepted`.
  assign has_slot = !changing && (for_reader ? reader_room : ack_room);
  assign up_req_ready_o = has_slot && (refused ? !below_acks : for_writer ? writer_room : pass_ready);
  assign admitted = up_req_valid_i && has_slot;
  assign accepted = up_req_valid_i && up_req_ready_o;

  always_comb begin
    renamed_req = up_req_i;
    renamed_req.id = line_id_t'({!for_reader, for_reader ? read_slot : ack_slot});
  end

  // The writer goes first, but a request that has waited for it goes next. So the choice is made from
  // registers, and the cache's ready does not pass through an arbiter.
  logic passing, pass_turn_q;

  assign passing = admitted && passes;
  assign from_writer = writer_valid && !pass_turn_q;
  assign writer_ready = down_req_ready_i && !pass_turn_q;
  assign pass_ready = down_req_ready_i && !from_writer;
  assign down_req_valid_o = from_writer || passing;
  assign down_req_o = from_writer ? writer_req : renamed_req;
  assign down_req_data_o = from_writer ? writer_data : up_req_data_i;

  // Changes of key, generation and mode

  logic [SlotBits:0] unacked_q;
  logic asked_q, offered_q, writes_drained, reads_drained;
  logic [GenerationBits-1:0] generation, latest_generation;
  logic [47:32] unused_generation;

  // A change acts through a register, which keeps the decoding of APB out of the requests' ready.
  // A request that has been offered below cannot be taken back, so it goes before the change.
  assign changing = asked_q && !offered_q;
  assign writes_drained = changing && unacked_q == '0;
  assign refresh_ready_o = writes_drained;
  assign ns_encrypt_ready_o = writes_drained;
  assign {unused_generation, generation_o} = 48'(latest_generation);

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      unacked_q <= '0;
      asked_q <= 1'b0;
      offered_q <= 1'b0;
      pass_turn_q <= 1'b0;
      ns_encrypt_o <= 1'b0;
    end else begin
      if ((accepted && !is_read && !refused) != below_acks) begin
        unacked_q <= below_acks ? unacked_q - 1'b1 : unacked_q + 1'b1;
      end
      asked_q <= key_valid_i || refresh_valid_i || ns_encrypt_valid_i;
      offered_q <= passing && !pass_ready;
      pass_turn_q <= passing && (from_writer ? down_req_ready_i : !down_req_ready_i);
      if (ns_encrypt_valid_i && ns_encrypt_ready_o) ns_encrypt_o <= 1'b1;
    end
  end

  // Tweaks

  logic needs_tweak, tweak_valid_q, tweak_for_write_q;
  pas_e tweak_pas_q;
  line_addr_t tweak_addr_q;
  logic [MecidWidth-1:0] tweak_mecid_q;
  slot_t tweak_slot_q, tweak_slot;
  logic tweak_valid, tweak_for_write;
  logic [63:0] tweak_context;
  block_t tweak;

  assign needs_tweak = accepted && ciphered && !refused;
  assign tweak_context = tweak_pas_q == PasRealm ? {48'(generation), 16'(tweak_mecid_q)} : '0;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) tweak_valid_q <= 1'b0;
    else tweak_valid_q <= needs_tweak;
  end

  always_ff @(posedge clk_i) begin
    if (needs_tweak) begin
      tweak_for_write_q <= !is_read;
      tweak_pas_q <= up_req_i.pas;
      tweak_addr_q <= up_req_i.addr;
      tweak_mecid_q <= up_req_i.mecid[MecidWidth-1:0];
      tweak_slot_q <= read_slot;
    end
  end

  rme_generation_table #(
      .MecidWidth(MecidWidth),
      .GenerationBits(GenerationBits)
  ) u_generations (
      .clk_i,
      .rst_ni,
      .lookup_i(needs_tweak),
      .lookup_mecid_i(up_req_i.mecid[MecidWidth-1:0]),
      .generation_o(generation),
      .refresh_i(refresh_valid_i && refresh_ready_o),
      .refresh_mecid_i,
      .refresh_error_o,
      .latest_o(latest_generation)
  );

  // The cipher, and the reads and writes that feed it

  logic encrypt_valid, encrypted_valid, decrypt_valid, decrypt_plain, decrypted_valid, decrypt_busy;
  logic [1:0] encrypt_pair, encrypt_beat, decrypt_pair, decrypt_beat;
  block_t encrypt_tweak, decrypt_tweak;
  logic [DataWidth-1:0] encrypt_data, encrypted_data, decrypt_data, decrypted_data;
  logic [EncryptLabelWidth-1:0] encrypt_label, encrypted_label;
  logic [DecryptLabelWidth-1:0] decrypt_label, decrypted_label;
  logic rsp_is_ack, reader_takes, line_valid, line_ready;
  line_rsp_t line_rsp;

  rme_xts_datapath #(
      .DataWidth(DataWidth),
      .KeyBits(KeyBits),
      .RoundsPerStage(RoundsPerStage),
      .CompactSbox(CompactSbox),
      .TweakLabelWidth(1 + SlotBits),
      .EncryptLabelWidth(EncryptLabelWidth),
      .DecryptLabelWidth(DecryptLabelWidth)
  ) u_datapath (
      .clk_i,
      .rst_ni,
      .key_valid_i(key_valid_i && writes_drained && reads_drained),
      .key_ready_o,
      .key_pair_i(key_pas_i),
      .data_key_i(KeyBits'(key_data_i)),
      .tweak_key_i(KeyBits'(key_data_i >> 256)),
      .key_loaded_o,
      .tweak_valid_i(tweak_valid_q),
      .tweak_pair_i(tweak_pas_q),
      .tweak_i({tweak_context, 64'({tweak_addr_q, LineOffsetBits'(0)})}),
      .tweak_label_i({tweak_for_write_q, tweak_slot_q}),
      .tweak_valid_o(tweak_valid),
      .tweak_o(tweak),
      .tweak_label_o({tweak_for_write, tweak_slot}),
      .encrypt_valid_i(encrypt_valid),
      .encrypt_pair_i(encrypt_pair),
      .encrypt_tweak_i(encrypt_tweak),
      .encrypt_beat_i(encrypt_beat),
      .encrypt_data_i(encrypt_data),
      .encrypt_label_i(encrypt_label),
      .encrypt_valid_o(encrypted_valid),
      .encrypt_data_o(encrypted_data),
      .encrypt_label_o(encrypted_label),
      .decrypt_valid_i(decrypt_valid),
      .decrypt_plain_i(decrypt_plain),
      .decrypt_pair_i(decrypt_pair),
      .decrypt_tweak_i(decrypt_tweak),
      .decrypt_beat_i(decrypt_beat),
      .decrypt_data_i(decrypt_data),
      .decrypt_label_i(decrypt_label),
      .decrypt_valid_o(decrypted_valid),
      .decrypt_data_o(decrypted_data),
      .decrypt_label_o(decrypted_label),
      .decrypt_busy_o(decrypt_busy)
  );

  rme_xts_writer #(
      .DataWidth(DataWidth),
      .Places(WritePlaces)
  ) u_writer (
      .clk_i,
      .rst_ni,
      .room_o(writer_room),
      .start_i(accepted && for_writer),
      .start_req_i(renamed_req),
      .start_data_i(up_req_data_i),
      .tweak_valid_i(tweak_valid && tweak_for_write),
      .tweak_i(tweak),
      .encrypt_valid_o(encrypt_valid),
      .encrypt_pair_o(encrypt_pair),
      .encrypt_tweak_o(encrypt_tweak),
      .encrypt_beat_o(encrypt_beat),
      .encrypt_data_o(encrypt_data),
      .encrypt_label_o(encrypt_label),
      .encrypt_valid_i(encrypted_valid),
      .encrypt_data_i(encrypted_data),
      .encrypt_label_i(encrypted_label),
      .below_valid_o(writer_valid),
      .below_ready_i(writer_ready),
      .below_req_o(writer_req),
      .below_data_o(writer_data)
  );

  assign rsp_is_ack = down_rsp_i.id >= line_id_t'(Slots);
  assign down_rsp_ready_o = rsp_is_ack || reader_takes;

  rme_xts_reader #(
      .DataWidth(DataWidth),
      .RspWidth(RspWidth),
      .Slots(Slots)
  ) u_reader (
      .clk_i,
      .rst_ni,
      .room_o(reader_room),
      .slot_o(read_slot),
      .start_i(accepted && for_reader),
      .start_plain_i(!ciphered),
      .start_pas_i(up_req_i.pas),
      .start_id_i(up_req_i.id),
      .drained_o(reads_drained),
      .tweak_valid_i(tweak_valid && !tweak_for_write),
      .tweak_slot_i(tweak_slot),
      .tweak_i(tweak),
      .below_valid_i(down_rsp_valid_i && !rsp_is_ack),
      .below_ready_o(reader_takes),
      .below_slot_i(slot_t'(down_rsp_i.id)),
      .below_error_i(down_rsp_i.error),
      .below_data_i(down_rsp_data_i),
      .below_beat_i(down_rsp_beat_i),
      .below_last_i(down_rsp_last_i),
      .decrypt_valid_o(decrypt_valid),
      .decrypt_plain_o(decrypt_plain),
      .decrypt_pair_o(decrypt_pair),
      .decrypt_tweak_o(decrypt_tweak),
      .decrypt_beat_o(decrypt_beat),
      .decrypt_data_o(decrypt_data),
      .decrypt_label_o(decrypt_label),
      .decrypt_valid_i(decrypted_valid),
      .decrypt_data_i(decrypted_data),
      .decrypt_label_i(decrypted_label),
      .decrypt_busy_i(decrypt_busy),
      .rsp_valid_o(line_valid),
      .rsp_ready_i(line_ready),
      .rsp_o(line_rsp),
      .rsp_data_o(up_rsp_data_o)
  );

  // Responses without data: to writes, cleans and refused requests

  line_id_t ack_ids_q[Slots];
  line_rsp_t below_ack;
  logic ack_valid, ack_ready, ack_error, ack_queue_room, from_ack;
  slot_t acked_slot;

  assign below_acks = down_ack_valid_i || (down_rsp_valid_i && rsp_is_ack);
  assign below_ack  = down_ack_valid_i ? down_ack_i : down_rsp_i;

  rme_slot_pool #(
      .Slots(Slots)
  ) u_ack_slots (
      .clk_i,
      .rst_ni,
      .available_o(ack_room),
      .slot_o(ack_slot),
      .take_i(accepted && !for_reader),
      .give_i(ack_ready),
      .give_slot_i(acked_slot)
  );

  always_ff @(posedge clk_i) begin
    if (accepted && !for_reader) ack_ids_q[ack_slot] <= up_req_i.id;
  end

  rme_fifo #(
      .Width(1 + SlotBits),
      .Depth(Slots)
  ) u_acks (
      .clk_i,
      .rst_ni,
      .in_valid_i (below_acks || (admitted && refused)),
      .in_ready_o (ack_queue_room),
      .in_data_i  (below_acks ? {below_ack.error, slot_t'(below_ack.id)} : {1'b1, ack_slot}),
      .out_valid_o(ack_valid),
      .out_ready_i(ack_ready),
      .out_data_o ({ack_error, acked_slot})
  );

  rme_arbiter #(
      .Inputs(2)
  ) u_up_arbiter (
      .clk_i,
      .rst_ni,
      .in_valid_i ({ack_valid, line_valid}),
      .in_ready_o ({ack_ready, line_ready}),
      .out_valid_o(up_rsp_valid_o),
      .out_ready_i(up_rsp_ready_i),
      .index_o    (from_ack)
  );

  assign up_rsp_o = from_ack ? line_rsp_t'({ack_error, ack_ids_q[acked_slot]}) : line_rsp;

  `RME_ASSERT(NoPrefetch, !up_req_valid_i || up_req_i.op != LinePrefetch)
  `RME_ASSERT(OneAckAtATime, !(down_ack_valid_i && down_rsp_valid_i && rsp_is_ack))
  `RME_ASSERT(AckIsExpected,
              !below_acks || (unacked_q != '0 && ack_queue_room && 32'(below_ack.id) / Slots == 1))
  `RME_ASSERT(PlaintextStaysAbove,
              !down_req_valid_o || from_writer || !ciphered || up_req_i.op != LineWrite)

endmodule
