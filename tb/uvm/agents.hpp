// Two kinds of agent: one for the traffic of a requester port, one for the software of a PE.
#pragma once

#include "tb/uvm/bench.hpp"

namespace rmesim::uvm_bench {

class AccessItem : public uvm::uvm_sequence_item {
 public:
  UVM_OBJECT_UTILS(AccessItem);
  explicit AccessItem(const std::string& name = "access") : uvm_sequence_item(name) {}

  Access access;
  Response response;
};

class CallItem : public uvm::uvm_sequence_item {
 public:
  /// Scenario runs one of `rmesim list`, which boots a platform of its own.
  enum class Kind : std::uint8_t { Boot, Delegate, Scrub, Undelegate, Refresh, Scenario };

  UVM_OBJECT_UTILS(CallItem);
  explicit CallItem(const std::string& name = "call") : uvm_sequence_item(name) {}

  Kind flow = Kind::Boot;
  Pa granule{};
  Pas world = Pas::Realm;
  Mecid mecid{};
  const Scenario* scenario = nullptr;
  std::int64_t status = 0;
};

class PortSequencer : public uvm::uvm_sequencer<AccessItem> {
 public:
  UVM_COMPONENT_UTILS(PortSequencer);
  explicit PortSequencer(uvm::uvm_component_name name) : uvm_sequencer(name) {}
};

class CallSequencer : public uvm::uvm_sequencer<CallItem> {
 public:
  UVM_COMPONENT_UTILS(CallSequencer);
  explicit CallSequencer(uvm::uvm_component_name name) : uvm_sequencer(name) {}
};

/// Answers each item with a copy that holds the result.
template <typename Item>
class Driver : public uvm::uvm_driver<Item> {
 public:
  using uvm::uvm_driver<Item>::uvm_driver;

  void build_phase(uvm::uvm_phase& /*phase*/) override {
    bench_ = configured<Bench*>(this, "bench");
    port_ = configured<PortId>(this, "port");
  }

  void run_phase(uvm::uvm_phase& /*phase*/) override {
    for (;;) {
      Item request;
      this->seq_item_port->get_next_item(request);
      Item response = request;
      bench_->execute([&] { drive(*bench_, port_, response); });
      response.set_id_info(request);
      this->seq_item_port->item_done();
      this->seq_item_port->put_response(response);
    }
  }

 private:
  virtual void drive(Bench& bench, PortId port, Item& item) = 0;

  Bench* bench_ = nullptr;
  PortId port_ = 0;
};

class PortDriver : public Driver<AccessItem> {
 public:
  UVM_COMPONENT_UTILS(PortDriver);
  explicit PortDriver(uvm::uvm_component_name name) : Driver(name) {}

 private:
  void drive(Bench& bench, PortId port, AccessItem& item) override {
    item.response = bench.env().access(port, item.access);
  }
};

class FirmwareDriver : public Driver<CallItem> {
 public:
  UVM_COMPONENT_UTILS(FirmwareDriver);
  explicit FirmwareDriver(uvm::uvm_component_name name) : Driver(name) {}

 private:
  void drive(Bench& bench, PortId pe, CallItem& item) override {
    switch (item.flow) {
      case CallItem::Kind::Boot:
        bench.platform.emplace(bench);
        break;
      case CallItem::Kind::Delegate:
        item.status = bench.platform->delegate(item.granule, item.world, pe);
        break;
      case CallItem::Kind::Scrub:
        item.status = bench.platform->scrub(item.granule, item.world, pe);
        break;
      case CallItem::Kind::Undelegate:
        item.status = bench.platform->undelegate(item.granule, item.world, pe);
        break;
      case CallItem::Kind::Refresh:
        item.status = bench.platform->refresh(item.mecid, pe);
        break;
      case CallItem::Kind::Scenario:
        item.scenario->body(bench);
        break;
    }
  }
};

/// Publishes each access of its port, whoever issued it, when the response comes.
class PortMonitor : public uvm::uvm_monitor, private Observer {
 public:
  UVM_COMPONENT_UTILS(PortMonitor);
  explicit PortMonitor(uvm::uvm_component_name name) : uvm_monitor(name) {}

  void build_phase(uvm::uvm_phase& /*phase*/) override {
    port_ = configured<PortId>(this, "port");
    configured<Bench*>(this, "bench")->env().add_observer(*this);
  }

  uvm::uvm_analysis_port<AccessItem> completed{"completed"};

 private:
  void on_response(Cycle /*now*/, const Observed& request, const Response& response) override {
    if (request.port != port_) return;
    item_.access = request.access;
    item_.response = response;
    completed.write(item_);
  }

  PortId port_ = 0;
  AccessItem item_;
};

class PortAgent : public uvm::uvm_agent {
 public:
  UVM_COMPONENT_UTILS(PortAgent);
  explicit PortAgent(uvm::uvm_component_name name) : uvm_agent(name) {}

  void build_phase(uvm::uvm_phase& phase) override {
    uvm_agent::build_phase(phase);
    monitor = PortMonitor::type_id::create("monitor", this);
    if (get_is_active() != uvm::UVM_ACTIVE) return;
    sequencer = PortSequencer::type_id::create("sequencer", this);
    driver_ = PortDriver::type_id::create("driver", this);
  }
  void connect_phase(uvm::uvm_phase& /*phase*/) override {
    if (driver_ != nullptr) driver_->seq_item_port.connect(sequencer->seq_item_export);
  }

  PortMonitor* monitor = nullptr;
  PortSequencer* sequencer = nullptr;

 private:
  PortDriver* driver_ = nullptr;
};

class FirmwareAgent : public uvm::uvm_agent {
 public:
  UVM_COMPONENT_UTILS(FirmwareAgent);
  explicit FirmwareAgent(uvm::uvm_component_name name) : uvm_agent(name) {}

  void build_phase(uvm::uvm_phase& /*phase*/) override {
    sequencer = CallSequencer::type_id::create("sequencer", this);
    driver_ = FirmwareDriver::type_id::create("driver", this);
  }
  void connect_phase(uvm::uvm_phase& /*phase*/) override {
    driver_->seq_item_port.connect(sequencer->seq_item_export);
  }

  CallSequencer* sequencer = nullptr;

 private:
  FirmwareDriver* driver_ = nullptr;
};

}  // namespace rmesim::uvm_bench
