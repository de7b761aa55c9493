#include "workers/pool.hpp"

#include <algorithm>

namespace ergode::core {

struct Pool::Work {
  std::function<void(Seat&)> run;  // returns when nothing is left to begin
  std::size_t first_seat = 0, end_seat = 0;
  bool is_batch = false;
  bool exhausted = false;
  std::size_t active = 0;
  std::exception_ptr error;
};

Pool::Pool(std::size_t size, SeatMaker make) : make_(std::move(make)) {
  for (std::size_t index = 0; index < size; ++index) seats_.emplace_back(index, make_);
}

Pool::~Pool() {
  {
    const Lock lock(mutex_);
    closing_ = true;
  }
  changed_.notify_all();
  for (std::thread& thread : threads_) thread.join();
}

void Pool::publish(Work& work, std::size_t seats_wanted) {
  while (threads_.size() + 1 < std::min(seats_wanted, size()))
    threads_.emplace_back(&Pool::serve_seat, this, std::ref(seats_[threads_.size() + 1]));
  open_.push_back(&work);
  changed_.notify_all();
}

Pool::Work* Pool::find_work(const Seat& seat, bool batches_only) {
  Work* found = nullptr;
  for (Work* work : open_) {
    if (work->exhausted || seat.index() < work->first_seat || seat.index() >= work->end_seat) continue;
    if (!work->is_batch && !batches_only) return work;
    if (work->is_batch && (!found || work->active < found->active)) found = work;
  }
  return found;
}

void Pool::take_part(Work& work, Seat& seat, Lock& lock) {
  ++work.active;
  lock.unlock();
  std::exception_ptr error;
  try {
    work.run(seat);
  } catch (...) {
    error = std::current_exception();
  }
  lock.lock();
  if (error && !work.error) work.error = error;
  work.exhausted = true;
  if (--work.active == 0) changed_.notify_all();
}

void Pool::finish(Work& work, Seat& seat, Lock& lock) {
  while (!work.exhausted || work.active > 0) {
    // The owner of a batch takes no other's, which could hold up its own chain for long.
    if (Work* batch = work.is_batch ? nullptr : find_work(seat, true)) {
      take_part(*batch, seat, lock);
    } else {
      changed_.wait(lock);
    }
  }
  std::erase(open_, &work);
  if (work.error) std::rethrow_exception(work.error);
}

void Pool::serve_seat(Seat& seat) {
  Lock lock(mutex_);
  while (!closing_) {
    if (Work* work = find_work(seat, false)) {
      take_part(*work, seat, lock);
    } else {
      changed_.wait(lock);
    }
  }
}

void Pool::work_together(std::size_t count, const std::function<void(Seat&)>& task) {
  if (std::min(count, size()) == 1) return task(seats_[0]);
  Work work{std::ref(task), 1, count};
  Lock lock(mutex_);
  publish(work, count);
  take_part(work, seats_[0], lock);
  finish(work, seats_[0], lock);
}

void Pool::run_on(std::size_t index, const std::function<void(Seat&)>& task) {
  if (index == 0) return task(seats_[0]);
  Work work{std::ref(task), index, index + 1};
  Lock lock(mutex_);
  publish(work, index + 1);
  finish(work, seats_[0], lock);
}

void Pool::share(Seat& own, std::size_t count, std::size_t chunk,
                 const std::function<void(Seat&, std::size_t)>& task) {
  std::atomic<std::size_t> next = 0;
  const auto drain = [&](Seat& seat) {
    try {
      for (std::size_t first; (first = next.fetch_add(chunk)) < count;)
        for (std::size_t item = first; item < std::min(first + chunk, count); ++item) task(seat, item);
    } catch (...) {
      next = count;
      throw;
    }
  };
  Work work{std::ref(drain), 0, size(), true};
  Lock lock(mutex_);
  // Seats that are busy, or promised to another batch, cannot help.
  const std::size_t chunks = (count + chunk - 1) / chunk;
  std::size_t wanted = chunks;
  for (const Work* other : open_) wanted += other->is_batch ? chunks : other->active;
  publish(work, wanted);
  take_part(work, own, lock);
  finish(work, own, lock);
}

}  // namespace ergode::core
