#include "cli/command.hpp"
#include "workers/worker_process.hpp"

namespace ergode::core {
namespace {

const Command hidden_worker_command{{
    .name = worker_command,
    .fewest_operands = 0,
    .most_operands = 0,
    .run = [](const Arguments&) { return run_as_worker(); },
}};

}  // namespace
}  // namespace ergode::core
