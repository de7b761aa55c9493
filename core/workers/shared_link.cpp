#include "workers/shared_link.hpp"

#include <poll.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <cstring>

#include "support/stopwatch.hpp"

namespace ergode::core {
namespace {

/// Waking a sleeper takes tens of microseconds, so an end spins for about that long first. It yields as it
/// spins, since the other end may be waiting for this very core.
constexpr double spin_seconds = 60e-6;

[[noreturn]] void fail(const char* action) {
  throw RunError(std::string("cannot ") + action + " for a worker process: " + std::strerror(errno));
}

}  // namespace

/// Zeros are a valid start: the parent's turn.
struct SharedLink::Mailbox {
  alignas(64) Activity activity;
  alignas(64) std::atomic<std::uint32_t> turn;
  std::array<std::atomic<bool>, 2> sleeping;
  std::uint64_t length;  // of the whole message; a long one goes in pieces
  std::array<char, 16000> bytes;
};

Descriptor SharedLink::make_memory() {
  Descriptor memory(::memfd_create("ergode", MFD_CLOEXEC));
  if (!memory) fail("make memory");
  // It is small, because a limit on file size applies to it too.
  if (::ftruncate(memory.get(), sizeof(Mailbox)) != 0) fail("size memory");
  return memory;
}

SharedLink::SharedLink(End end, const Descriptor& memory, Descriptor socket, int watch_milliseconds,
                       std::function<void()> watch)
    : mailbox_(static_cast<Mailbox*>(
          ::mmap(nullptr, sizeof(Mailbox), PROT_READ | PROT_WRITE, MAP_SHARED, memory.get(), 0))),
      me_(static_cast<std::uint32_t>(end)),
      socket_(std::move(socket)),
      watch_milliseconds_(watch_milliseconds),
      watch_(std::move(watch)) {
  if (mailbox_ == MAP_FAILED) fail("map memory");
}

SharedLink::~SharedLink() { ::munmap(mailbox_, sizeof(Mailbox)); }

Activity& SharedLink::activity() { return mailbox_->activity; }

void SharedLink::pass_turn() {
  mailbox_->turn = 1 - me_;
  if (mailbox_->sleeping[1 - me_]) ::send(socket_.get(), "", 1, MSG_NOSIGNAL | MSG_DONTWAIT);
}

void SharedLink::await_turn() {
  const Stopwatch waiting;
  while (worth_spinning_ && mailbox_->turn != me_ && waiting.seconds() < spin_seconds) ::sched_yield();
  if (mailbox_->turn != me_) sleep_until_turn();
  worth_spinning_ = waiting.seconds() < 4 * spin_seconds;
}

void SharedLink::sleep_until_turn() {
  mailbox_->sleeping[me_] = true;
  while (mailbox_->turn != me_) {
    pollfd wanted{socket_.get(), POLLIN, 0};
    if (::poll(&wanted, 1, watch_milliseconds_) <= 0) {
      if (watch_) watch_();
      continue;
    }
    std::array<char, 64> calls;
    const ssize_t count = ::recv(socket_.get(), calls.data(), calls.size(), MSG_DONTWAIT);
    const bool gone = count == 0 || (count < 0 && errno != EAGAIN && errno != EINTR);
    if (gone && mailbox_->turn != me_) throw LinkLost{};
  }
  mailbox_->sleeping[me_] = false;
}

void SharedLink::send(std::string_view message) {
  mailbox_->length = message.size();
  while (true) {
    message.remove_prefix(message.copy(mailbox_->bytes.data(), mailbox_->bytes.size()));
    pass_turn();
    if (message.empty()) return;
    await_turn();
  }
}

std::string_view SharedLink::receive() {
  await_turn();
  const std::size_t length = mailbox_->length, room = mailbox_->bytes.size();
  if (length <= room) return {mailbox_->bytes.data(), length};
  assembled_.clear();
  while (true) {
    assembled_.append(mailbox_->bytes.data(), std::min(room, length - assembled_.size()));
    if (assembled_.size() == length) return assembled_;
    pass_turn();
    await_turn();
  }
}

}  // namespace ergode::core
