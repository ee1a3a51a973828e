// Joins Pins to the ports of the Verilated rme_top_flat. A payload moves only when it is new.
#pragma once

#include <utility>

#include "Vrme.h"
#include "tb/agents/pins.hpp"
#include "tb/rtl/library/slices.hpp"

namespace rmesim::wiring {

using slices::get;
using slices::get_bytes;
using slices::put;
using slices::put_bytes;

inline constexpr unsigned kPes = RMESIM_NumPePorts;
inline constexpr unsigned kPorts = kPes + RMESIM_NumDevicePorts;
inline constexpr unsigned kIdBits = RMESIM_IdWidth;
inline constexpr unsigned kBusBytes = RMESIM_DataWidth / 8;
inline constexpr unsigned kTagsPerBeat = kBusBytes / axi::kTagGranuleBytes;
static_assert(kPes <= kMaxPePorts && kPorts <= kMaxPorts);
static_assert(sizeof(Vrme::s_axi_wdata_i) == std::size_t{kPorts} * kBusBytes,
              "the RTL's ports differ from the configuration's parameters");

constexpr unsigned prot_of(Pas pas) { return (raw(pas) & 1U) << 1; }
constexpr unsigned nse_of(Pas pas) { return raw(pas) >> 1; }

template <unsigned P>
void drive_port(Vrme& top, const AxiPins& pins) {
  // The valids and readies are still the last cycle's, and a payload that stalled then has to stand.
  const auto stalled = [](auto valids, bool ready) { return (valids >> P & 1U) != 0 && !ready; };
  const bool new_aw = pins.aw.valid && !stalled(top.s_axi_awvalid_i, pins.aw_ready);
  const bool new_w = pins.w.valid && !stalled(top.s_axi_wvalid_i, pins.w_ready);
  const bool new_ar = pins.ar.valid && !stalled(top.s_axi_arvalid_i, pins.ar_ready);
  if (const AddressPins& aw = pins.aw; new_aw) {
    put<kIdBits, P>(top.s_axi_awid_i, aw.id);
    put<kPaBits, P>(top.s_axi_awaddr_i, aw.address);
    put<8, P>(top.s_axi_awlen_i, aw.len);
    put<3, P>(top.s_axi_awsize_i, aw.size);
    put<2, P>(top.s_axi_awburst_i, aw.burst);
    put<3, P>(top.s_axi_awprot_i, prot_of(aw.pas));
    put<1, P>(top.s_axi_awnse_i, nse_of(aw.pas));
    put<16, P>(top.s_axi_awmecid_i, aw.mecid);
    put<4, P>(top.s_axi_awsnoop_i, aw.snoop);
    put<2, P>(top.s_axi_awtagop_i, aw.tagop);
    put<3, P>(top.s_axi_awcmo_i, aw.cmo);
    put<2, P>(top.s_axi_awuser_i, aw.user);
  }
  if (const WritePins& w = pins.w; new_w) {
    put_bytes<kBusBytes, P>(top.s_axi_wdata_i, w.data.data());
    put<kBusBytes, P>(top.s_axi_wstrb_i, w.strobes);
    put<4 * kTagsPerBeat, P>(top.s_axi_wtag_i, w.tags);
    put<kTagsPerBeat, P>(top.s_axi_wtagupdate_i, w.tag_update);
    put<1, P>(top.s_axi_wlast_i, w.last);
  }
  if (const AddressPins& ar = pins.ar; new_ar) {
    put<kIdBits, P>(top.s_axi_arid_i, ar.id);
    put<kPaBits, P>(top.s_axi_araddr_i, ar.address);
    put<8, P>(top.s_axi_arlen_i, ar.len);
    put<3, P>(top.s_axi_arsize_i, ar.size);
    put<2, P>(top.s_axi_arburst_i, ar.burst);
    put<3, P>(top.s_axi_arprot_i, prot_of(ar.pas));
    put<1, P>(top.s_axi_arnse_i, nse_of(ar.pas));
    put<16, P>(top.s_axi_armecid_i, ar.mecid);
    put<4, P>(top.s_axi_arsnoop_i, ar.snoop);
    put<2, P>(top.s_axi_artagop_i, ar.tagop);
  }
}

template <unsigned P>
void sample_port(const Vrme& top, AxiPins& pins) {
  get<1, P>(top.s_axi_awready_o, pins.aw_ready);
  get<1, P>(top.s_axi_wready_o, pins.w_ready);
  get<1, P>(top.s_axi_arready_o, pins.ar_ready);
  get<1, P>(top.s_axi_bvalid_o, pins.b.valid);
  get<1, P>(top.s_axi_rvalid_o, pins.r.valid);
  if (ResponsePins& b = pins.b; b.valid) {
    get<kIdBits, P>(top.s_axi_bid_o, b.id);
    get<2, P>(top.s_axi_bresp_o, b.resp);
    get<10, P>(top.s_axi_buser_o, b.user);
  }
  if (ReadPins& r = pins.r; r.valid) {
    get<kIdBits, P>(top.s_axi_rid_o, r.id);
    get_bytes<kBusBytes, P>(top.s_axi_rdata_o, r.data.data());
    get<4 * kTagsPerBeat, P>(top.s_axi_rtag_o, r.tags);
    get<2, P>(top.s_axi_rresp_o, r.resp);
    get<10, P>(top.s_axi_ruser_o, r.user);
    get<1, P>(top.s_axi_rlast_o, r.last);
  }
}

template <unsigned P>
void drive_mec(Vrme& top, const MecPins& pins) {
  if (pins.sysreg_valid) {
    put<1, P>(top.sysreg_write_i, pins.sysreg.write);
    put<2, P>(top.sysreg_el_i, pins.sysreg.el);
    put<2, P>(top.sysreg_state_i, pins.sysreg.state);
    put<16, P>(top.sysreg_encoding_i, pins.sysreg.encoding);
    put<64, P>(top.sysreg_wdata_i, pins.sysreg.value);
  }
  if (pins.query_valid) {
    put<2, P>(top.mec_regime_i, pins.query.regime);
    put<2, P>(top.mec_pas_i, pins.query.pas);
    put<1, P>(top.mec_walk_i, pins.query.walk);
    put<1, P>(top.mec_translated_i, pins.query.translated);
    put<1, P>(top.mec_upper_i, pins.query.upper);
    put<1, P>(top.mec_a1_i, pins.query.a1);
    put<1, P>(top.mec_amec_i, pins.query.amec);
  }
}

template <unsigned P>
void sample_mec(const Vrme& top, MecPins& pins) {
  if (pins.sysreg_valid) {
    get<2, P>(top.sysreg_status_o, pins.sysreg_result.status);
    get<64, P>(top.sysreg_rdata_o, pins.sysreg_result.value);
  }
  if (pins.query_valid) {
    get<16, P>(top.mec_mecid_o, pins.choice.mecid);
    get<1, P>(top.mec_amec_fault_o, pins.choice.amec_fault);
  }
}

inline void drive_memory(Vrme& top, const AxiPins& pins) {
  top.m_axi_awready_i = pins.aw_ready;
  top.m_axi_wready_i = pins.w_ready;
  top.m_axi_arready_i = pins.ar_ready;
  top.m_axi_bvalid_i = pins.b.valid;
  top.m_axi_rvalid_i = pins.r.valid;
  if (pins.b.valid) {
    top.m_axi_bid_i = pins.b.id;
    top.m_axi_bresp_i = pins.b.resp;
  }
  if (pins.r.valid) {
    top.m_axi_rid_i = pins.r.id;
    top.m_axi_rresp_i = pins.r.resp;
    top.m_axi_rlast_i = pins.r.last;
    put_bytes<kBusBytes>(top.m_axi_rdata_i, pins.r.data.data());
  }
}

inline void sample_memory(const Vrme& top, AxiPins& pins) {
  pins.b_ready = top.m_axi_bready_o;
  pins.r_ready = top.m_axi_rready_o;
  pins.aw.valid = pins.ar.valid = false;
  if (top.m_axi_awvalid_o) {
    pins.aw = {true,
               Pa{top.m_axi_awaddr_o},
               top.m_axi_awuser_o,
               top.m_axi_awid_o,
               top.m_axi_awlen_o,
               top.m_axi_awsize_o,
               top.m_axi_awburst_o};
  }
  if (top.m_axi_arvalid_o) {
    pins.ar = {true,
               Pa{top.m_axi_araddr_o},
               top.m_axi_aruser_o,
               top.m_axi_arid_o,
               top.m_axi_arlen_o,
               top.m_axi_arsize_o,
               top.m_axi_arburst_o};
  }
  pins.w.valid = top.m_axi_wvalid_o;
  if (pins.w.valid) {
    get_bytes<kBusBytes>(top.m_axi_wdata_o, pins.w.data.data());
    pins.w.strobes = top.m_axi_wstrb_o;
    pins.w.last = top.m_axi_wlast_o;
  }
}

inline void drive_control(Vrme& top, const Pins& pins) {
  top.rst_ni = !pins.reset;
  put<4>(top.l0gptsz_i, pins.l0gptsz);
  top.apb_psel_i = pins.apb.select;
  top.apb_penable_i = pins.apb.enable;
  if (const RegisterAccess& access = pins.apb.access; pins.apb.select) {
    top.apb_pwrite_i = access.write;
    put<12>(top.apb_paddr_i, access.offset);
    top.apb_pprot_i = prot_of(access.pas);
    top.apb_pnse_i = nse_of(access.pas);
    top.apb_pwdata_i = access.value;
  }
  top.sync_valid_i = pins.tlbi.sync_valid;
  top.tlbi_valid_i = pins.tlbi.valid;
  if (const Tlbi& tlbi = pins.tlbi.tlbi; pins.tlbi.valid) {
    put<2>(top.tlbi_op_i, tlbi.op);
    top.tlbi_operand_i = tlbi.operand;
    put<4>(top.tlbi_pe_i, tlbi.pe);
  }
}

inline void sample_control(const Vrme& top, Pins& pins) {
  pins.irq = top.irq_o;
  pins.apb.ready = top.apb_pready_o;
  pins.apb.result = {top.apb_pslverr_o != 0, top.apb_prdata_o};
  pins.tlbi.ready = top.tlbi_ready_o;
  pins.tlbi.sync_ready = top.sync_ready_o;
}

template <unsigned Count, typename Visit>
void for_each_index(const Visit& visit) {
  [&]<unsigned... Index>(std::integer_sequence<unsigned, Index...>) {
    (visit(std::integral_constant<unsigned, Index>{}), ...);
  }
  (std::make_integer_sequence<unsigned, Count>{});
}

/// Bit n is what `pick` gives for n.
template <unsigned Count, typename Pick>
unsigned gather(const Pick& pick) {
  unsigned bits = 0;
  for_each_index<Count>([&](auto index) { bits |= unsigned{pick(index())} << index(); });
  return bits;
}

inline void drive_handshakes(Vrme& top, const Pins& pins) {
  top.s_axi_awvalid_i = gather<kPorts>([&](unsigned port) { return pins.ports[port].aw.valid; });
  top.s_axi_wvalid_i = gather<kPorts>([&](unsigned port) { return pins.ports[port].w.valid; });
  top.s_axi_arvalid_i = gather<kPorts>([&](unsigned port) { return pins.ports[port].ar.valid; });
  top.s_axi_bready_i = gather<kPorts>([&](unsigned port) { return pins.ports[port].b_ready; });
  top.s_axi_rready_i = gather<kPorts>([&](unsigned port) { return pins.ports[port].r_ready; });
  top.sysreg_valid_i = gather<kPes>([&](unsigned pe) { return pins.mec[pe].sysreg_valid; });
  top.mec_valid_i = gather<kPes>([&](unsigned pe) { return pins.mec[pe].query_valid; });
}

inline void drive(Vrme& top, const Pins& pins) {
  drive_control(top, pins);
  drive_memory(top, pins.memory);
  for_each_index<kPorts>([&](auto port) { drive_port<port()>(top, pins.ports[port]); });
  for_each_index<kPes>([&](auto pe) { drive_mec<pe()>(top, pins.mec[pe]); });
  drive_handshakes(top, pins);
}

inline void sample(const Vrme& top, Pins& pins) {
  sample_control(top, pins);
  sample_memory(top, pins.memory);
  for_each_index<kPorts>([&](auto port) { sample_port<port()>(top, pins.ports[port]); });
  for_each_index<kPes>([&](auto pe) { sample_mec<pe()>(top, pins.mec[pe]); });
}

/// Calls `visit` with every input but the clock.
template <typename Visit>
void for_each_input(Vrme& top, const Visit& visit) {
  [&](auto&... port) {
    (visit(port), ...);
  }(top.rst_ni, top.l0gptsz_i, top.s_axi_awvalid_i, top.s_axi_awid_i, top.s_axi_awaddr_i, top.s_axi_awlen_i,
    top.s_axi_awsize_i, top.s_axi_awburst_i, top.s_axi_awprot_i, top.s_axi_awnse_i, top.s_axi_awmecid_i,
    top.s_axi_awsnoop_i, top.s_axi_awtagop_i, top.s_axi_awcmo_i, top.s_axi_awuser_i, top.s_axi_wvalid_i,
    top.s_axi_wdata_i, top.s_axi_wstrb_i, top.s_axi_wtag_i, top.s_axi_wtagupdate_i, top.s_axi_wlast_i,
    top.s_axi_bready_i, top.s_axi_arvalid_i, top.s_axi_arid_i, top.s_axi_araddr_i, top.s_axi_arlen_i,
    top.s_axi_arsize_i, top.s_axi_arburst_i, top.s_axi_arprot_i, top.s_axi_arnse_i, top.s_axi_armecid_i,
    top.s_axi_arsnoop_i, top.s_axi_artagop_i, top.s_axi_rready_i, top.m_axi_awready_i, top.m_axi_wready_i,
    top.m_axi_bvalid_i, top.m_axi_bid_i, top.m_axi_bresp_i, top.m_axi_arready_i, top.m_axi_rvalid_i,
    top.m_axi_rid_i, top.m_axi_rdata_i, top.m_axi_rresp_i, top.m_axi_rlast_i, top.apb_psel_i,
    top.apb_penable_i, top.apb_pwrite_i, top.apb_paddr_i, top.apb_pprot_i, top.apb_pnse_i, top.apb_pwdata_i,
    top.tlbi_valid_i, top.tlbi_op_i, top.tlbi_operand_i, top.tlbi_pe_i, top.sync_valid_i, top.sysreg_valid_i,
    top.sysreg_write_i, top.sysreg_el_i, top.sysreg_state_i, top.sysreg_encoding_i, top.sysreg_wdata_i,
    top.mec_valid_i, top.mec_regime_i, top.mec_pas_i, top.mec_walk_i, top.mec_translated_i, top.mec_upper_i,
    top.mec_a1_i, top.mec_amec_i);
}

}  // namespace rmesim::wiring
