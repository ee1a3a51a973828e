// Everything above the cache, for one PE port with MTE: registers, TLBI unit, port and arbiter. The
// test plays the cache and the engine. MEC blocks of three widths share one set of inputs.
module front_bench
  import rme_pkg::*;
  import rme_gpc_pkg::*;
  import rme_port_pkg::*;
  import rme_ctrl_pkg::*;
(
    input logic clk_i,
    input logic rst_ni,
    input logic [3:0] l0gptsz_i,
    input logic open_i,

    // AR is element 0 and AW element 1.
    input logic addr_valid_i[2],
    output logic addr_ready_o[2],
    input logic [3:0] id_i[2],
    input logic [51:0] addr_i[2],
    input logic [7:0] len_i[2],
    input logic [2:0] size_i[2],
    input logic [1:0] burst_i[2],
    input logic [1:0] pas_i[2],
    input logic [15:0] mecid_i[2],
    input logic [3:0] snoop_i[2],
    input logic [1:0] tagop_i[2],
    input logic [2:0] cmo_i[2],
    input logic [1:0] user_i[2],
    input logic w_valid_i,
    output logic w_ready_o,
    input logic [127:0] w_data_i,
    input logic [15:0] w_strb_i,
    input logic [3:0] w_tag_i,
    input logic w_tag_update_i,
    input logic w_last_i,
    output logic b_valid_o,
    input logic b_ready_i,
    output logic [27:0] b_o,
    output logic r_valid_o,
    input logic r_ready_i,
    output logic [27:0] r_o,
    output logic [127:0] r_data_o,
    output logic [3:0] r_tag_o,
    output logic r_last_o,

    output logic req_valid_o,
    input logic req_ready_i,
    output logic [2:0] req_op_o,
    output logic req_tags_o,
    output logic [1:0] req_pas_o,
    output logic [45:0] req_addr_o,
    output logic [15:0] req_mecid_o,
    output logic [9:0] req_id_o,
    output logic [511:0] req_data_o,
    output logic [63:0] req_strb_o,
    input logic rsp_valid_i,
    input logic [10:0] rsp_i,
    input logic [511:0] rsp_data_i,

    input logic tlbi_valid_i,
    input logic [1:0] tlbi_op_i,
    input logic [63:0] tlbi_operand_i,
    input logic [3:0] tlbi_pe_i,
    input logic sync_valid_i,
    output logic sync_ready_o,

    input logic [48:0] apb_req_i,
    output logic [33:0] apb_rsp_o,
    output logic irq_o,
    input logic engine_ready_i,
    output logic key_valid_o,
    output logic [1:0] key_pas_o,
    output logic [511:0] key_data_o,
    input logic [3:0] key_loaded_i,
    output logic refresh_valid_o,
    output logic [31:0] refresh_mecid_o,
    input logic refresh_error_i,
    input logic [31:0] generation_i,
    output logic ns_encrypt_valid_o,
    input logic ns_encrypt_i,
    input logic mismatch_valid_i,
    input logic [45:0] mismatch_addr_i,
    input logic [31:0] mismatch_mecids_i,
    input logic writeback_error_i,

    input logic sysreg_valid_i,
    input logic [20:0] sysreg_name_i,
    input logic [63:0] sysreg_value_i,
    output logic [1:0] sysreg_status_o[3],
    output logic [63:0] sysreg_value_o[3],
    input logic query_valid_i,
    input logic [8:0] query_i,
    output logic [16:0] choice_o[3]
);

  localparam int unsigned MecidWidths[3] = '{1, 8, 16};

  for (genvar n = 0; n < 3; n++) begin : gen_mec
    rme_mec #(
        .MecidWidth(MecidWidths[n])
    ) u_mec (
        .sysreg_i({sysreg_name_i, sysreg_value_i}),
        .sysreg_o({sysreg_status_o[n], sysreg_value_o[n]}),
        .choice_o(choice_o[n]),
        .*
    );
  end

  gpc_config_t  gpc_config;
  port_config_t port_config;
  logic [1:0] checked, faulted;
  logic walked;
  pas_e key_pas;

  assign key_pas_o = key_pas;

  rme_ctrl #(
      .Mte(1'b1)
  ) u_ctrl (
      .gpc_config_o(gpc_config),
      .port_config_o(port_config),
      .open_o(),
      .policy_o(),
      .tag_base_o(),
      .key_pas_o(key_pas),
      .key_ready_i(engine_ready_i),
      .refresh_ready_i(engine_ready_i),
      .ns_encrypt_ready_i(engine_ready_i),
      .counts_i({24'b0, 6'($countones(faulted)), 6'(walked), 6'($countones(checked))}),
      .mismatch_i({mismatch_addr_i, mismatch_mecids_i}),
      .*
  );

  logic range_valid, epoch, draining;
  tlbi_range_t range;

  rme_tlbi_unit #(
      .NumPePorts(1),
      .NumPorts  (1)
  ) u_tlbi (
      .pgs_i(gpc_config.layout.pgs),
      .tlbi_i({tlbi_op_i, tlbi_operand_i, tlbi_pe_i}),
      .range_valid_o(range_valid),
      .range_o(range),
      .epoch_o(epoch),
      .draining_i(draining),
      .*
  );

  axi_addr_t address[2];
  for (genvar c = 0; c < 2; c++) begin : gen_address
    assign address[c] = {
      12'b0,
      id_i[c],
      addr_i[c],
      len_i[c],
      size_i[c],
      burst_i[c],
      pas_i[c],
      mecid_i[c],
      snoop_i[c],
      tagop_i[c],
      cmo_i[c],
      user_i[c]
    };
  end

  logic [Sources-1:0] port_valid, port_soon, port_ready;
  source_reqs_t port_req  [1];
  line_data_t   port_data;
  line_strb_t   port_strb;

  rme_port #(
      .Mte(1'b1)
  ) u_port (
      .gpc_config_i(gpc_config),
      .config_i(port_config),
      .ar_valid_i(addr_valid_i[0]),
      .ar_ready_o(addr_ready_o[0]),
      .ar_i(address[0]),
      .aw_valid_i(addr_valid_i[1]),
      .aw_ready_o(addr_ready_o[1]),
      .aw_i(address[1]),
      .tlbi_valid_i(range_valid),
      .tlbi_i(range),
      .epoch_i(epoch),
      .draining_o(draining),
      .req_valid_o(port_valid),
      .req_soon_o(port_soon),
      .req_ready_i(port_ready),
      .req_o(port_req[0]),
      .req_data_o(port_data),
      .req_strb_o(port_strb),
      .checked_o(checked),
      .faulted_o(faulted),
      .walked_o(walked),
      .*
  );

  rme_line_arbiter #(
      .NumPorts(1)
  ) u_arbiter (
      .in_valid_i(port_valid),
      .in_soon_i(port_soon),
      .in_ready_o(port_ready),
      .in_req_i(port_req),
      .in_data_i(port_data),
      .in_strb_i(port_strb),
      .out_valid_o(req_valid_o),
      .out_ready_i(req_ready_i),
      .out_req_o({req_op_o, req_tags_o, req_pas_o, req_addr_o, req_mecid_o, req_id_o}),
      .out_data_o(req_data_o),
      .out_strb_o(req_strb_o),
      .*
  );

endmodule
