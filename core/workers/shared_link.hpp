// A link between a parent and its child, through shared memory. A socket beside it wakes an end that sleeps,
// and shows when the other has gone.
#pragma once

#include "model/pipeline.hpp"
#include "support/files.hpp"
#include "workers/remote.hpp"

namespace ergode::core {

/// Thrown by a link whose other end has gone.
struct LinkLost {};

class SharedLink final : public Link {
 public:
  enum class End : std::uint8_t { parent, child };

  /// New memory for a link.
  static Descriptor make_memory();

  /// While it sleeps it calls `watch` every `watch_milliseconds`, which may throw.
  SharedLink(End end, const Descriptor& memory, Descriptor socket, int watch_milliseconds = -1,
             std::function<void()> watch = {});
  SharedLink(const SharedLink&) = delete;
  SharedLink& operator=(const SharedLink&) = delete;
  ~SharedLink() override;

  void send(std::string_view message) override;
  std::string_view receive() override;

  Activity& activity();

 private:
  struct Mailbox;

  void pass_turn();
  void await_turn();
  void sleep_until_turn();

  Mailbox* mailbox_;
  std::uint32_t me_;
  Descriptor socket_;
  int watch_milliseconds_;
  std::function<void()> watch_;
  bool worth_spinning_ = true;
  std::string assembled_;
};

}  // namespace ergode::core
