// A small service in which one request in a thousand is slow. docs/tutorial-threads.md finds out why.
#include <chrono>
#include <condition_variable>
#include <cstdio>
#include <map>
#include <mutex>
#include <pthread.h>
#include <thread>

using namespace std::chrono_literals;
using Balances = std::map<int, long>;

struct Request {
    int account;
    long cents;
};

// Stands in for a slow disk.
void write_to_disk(const Balances &balances) { std::this_thread::sleep_for(75ms * balances.size()); }

class Ledger {
  public:
    void add(int account, long cents) {
        std::lock_guard guard(mutex);
        balances[account] += cents;
    }

    void save() {
        std::lock_guard guard(mutex);
        write_to_disk(balances);
    }

  private:
    std::mutex mutex;
    Balances balances;
};

class Signal {
  public:
    void raise() {
        std::lock_guard guard(mutex);
        raised++;
        changed.notify_one();
    }

    void await() {
        std::unique_lock lock(mutex);
        while (raised == 0) changed.wait(lock);
        raised--;
    }

  private:
    std::mutex mutex;
    std::condition_variable changed;
    int raised = 0;
};

Ledger ledger;
Signal backup_is_due;
constexpr int backups = 3, requests_between_backups = 1000;

void back_up() {
    pthread_setname_np(pthread_self(), "backup");
    for (int i = 0; i < backups; i++) {
        backup_is_due.await();
        ledger.save();
    }
}

// Stands in for the network.
Request receive(int serial) {
    std::this_thread::sleep_for(500us);
    return {serial % 4, 100};
}

void handle_request(Request request) { ledger.add(request.account, request.cents); }

int main() {
    std::thread backup(back_up);
    int slow = 0, requests = backups * requests_between_backups;
    for (int serial = 1; serial <= requests; serial++) {
        Request request = receive(serial);
        auto start = std::chrono::steady_clock::now();
        handle_request(request);
        slow += std::chrono::steady_clock::now() - start > 200ms;
        if (serial % requests_between_backups == requests_between_backups / 2) backup_is_due.raise();
    }
    backup.join();
    std::printf("%d of %d requests were slow\n", slow, requests);
}
