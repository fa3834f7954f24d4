// The memory that all the cache nodes of a statement share in one process.
#pragma once

#include "pg/memory.h"
#include "rows/buffer.h"

namespace ptrc::partial {

// A node that can give memory back. It may be asked to while it is returning rows.
class Holder {
 public:
  // A holder of no more than `spare` bytes may keep them.
  virtual void relieve(size_t spare) = 0;

 protected:
  ~Holder() = default;
};

class Budget {
 public:
  explicit Budget(size_t limit) : limit_(limit) {}

  size_t limit() const { return limit_; }
  size_t used() const { return used_; }
  size_t available() const { return limit_ - std::min(limit_, used_); }

  void enrol(Holder *holder) { holders_.push_back(holder); }

  // Tells every holder that the budget is spent. False if that freed nothing.
  bool relieve() {
    const size_t before = used_;
    for (const size_t spare : {limit_ / 32, size_t{0}}) {
      for (Holder *holder : holders_) holder->relieve(spare);
      if (used_ < before) return true;
    }
    return false;
  }

 private:
  friend class Account;

  size_t limit_;
  size_t used_ = 0;
  pg::Vector<Holder *> holders_;
};

// One node's part of the budget.
class Account {
 public:
  explicit Account(Budget &budget) : budget_(&budget) {}

  Budget &budget() const { return *budget_; }
  size_t available() const { return budget_->available(); }
  size_t held() const { return held_; }
  size_t peak() const { return peak_; }

  // Records that an allocation changed size. The caller has looked at available().
  void resized(size_t from, size_t to) {
    held_ += to - from;
    budget_->used_ += to - from;
    peak_ = std::max(peak_, held_);
  }

 private:
  Budget *budget_;
  size_t held_ = 0;
  size_t peak_ = 0;
};

// A buffer that counts against the budget once it outgrows an allowance.
class Workspace {
 public:
  static constexpr size_t kAllowance = 1024;

  explicit Workspace(Account &account) : account_(&account) {}

  // Makes room for `count` more bytes. False if the budget has none.
  bool make_room(size_t count) {
    return likely(buffer_.capacity() - buffer_.size() >= count) || grow(count);
  }

  // Only within the room that was made.
  rows::Buffer &buffer() { return buffer_; }
  rows::Bytes bytes() const { return buffer_.bytes(); }

  size_t charge() const { return charge_for(buffer_.capacity()); }

  void clear() {
    if (unlikely(buffer_.capacity() > kAllowance)) release();
    buffer_.clear();
  }

  void release() {
    account_->resized(charge(), 0);
    buffer_.release();
  }

  // Gives up the memory, cut to size and no longer charged. The caller must pfree it.
  char *hand_over() {
    account_->resized(charge(), 0);
    return buffer_.hand_over();
  }

 private:
  static size_t charge_for(size_t capacity) { return capacity > kAllowance ? capacity : 0; }

  pg_noinline bool grow(size_t count) {
    const size_t before = charge();
    const size_t needed = buffer_.size() + count;
    const size_t most = std::max(kAllowance, before + account_->available());
    if (needed > most) return false;
    buffer_.reserve(std::clamp(std::max(kAllowance, buffer_.capacity() * 3 / 2), needed, most));
    account_->resized(before, charge());
    return true;
  }

  Account *account_;
  rows::Buffer buffer_;
};

}  // namespace ptrc::partial
