// The register map. docs/integration.md describes each field.
package rme_ctrl_pkg;
  import rme_pkg::*;

  typedef logic [11:0] reg_offset_t;

  localparam reg_offset_t RegId = 12'h000;
  localparam reg_offset_t RegFeatures = 12'h004;
  localparam reg_offset_t RegControl = 12'h008;
  localparam reg_offset_t RegDeviceOpen = 12'h00C;
  localparam reg_offset_t RegGpccr = 12'h010;
  localparam reg_offset_t RegGptbrLow = 12'h018;
  localparam reg_offset_t RegGptbrHigh = 12'h01C;
  localparam reg_offset_t RegTagBase = 12'h020;
  localparam reg_offset_t RegTagCoverBase = 12'h024;
  localparam reg_offset_t RegTagCoverSize = 12'h028;
  localparam reg_offset_t RegKeyCommand = 12'h040;
  localparam reg_offset_t RegKeyStatus = 12'h044;
  localparam reg_offset_t RegKeyData = 12'h080;
  localparam reg_offset_t RegRefresh = 12'h0C0;
  localparam reg_offset_t RegGeneration = 12'h0C4;
  localparam reg_offset_t RegEvents = 12'h100;
  localparam reg_offset_t RegMismatchAddressLow = 12'h104;
  localparam reg_offset_t RegMismatchAddressHigh = 12'h108;
  localparam reg_offset_t RegMismatchMecids = 12'h10C;
  localparam reg_offset_t RegCounters = 12'h200;

  localparam logic [31:0] IdValue = 32'h524D_4501;
  localparam int unsigned NumCounters = 7;

  // How much each counter goes up in this cycle, in the order of their registers from the bottom.
  typedef struct packed {
    logic [5:0] mismatches;
    logic [5:0] writebacks;
    logic [5:0] cache_misses;
    logic [5:0] cache_hits;
    logic [5:0] gpc_faults;
    logic [5:0] gpt_walks;
    logic [5:0] checks;
  } counts_t;

  typedef struct packed {
    line_addr_t addr;
    mecid_t     line_mecid;
    mecid_t     request_mecid;
  } mismatch_t;

endpackage
