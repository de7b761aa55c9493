#include "cli/pipeline_flags.hpp"

#include "config/pipeline_file.hpp"
#include "config/words.hpp"

namespace ergode::core {

std::vector<Flag> with_pipeline_flags(const std::vector<Flag>& others) {
  std::vector<Flag> flags{
      {"sampler", Flag::one_value, "NAME", "in place of run.sampler; commas separate stages"},
      {"set", Flag::repeated_value, "KEY=VALUE", "change one setting, as in --set stop.ess=4000"},
      {"seed", Flag::one_value, "N", "in place of run.seed"},
  };
  flags.insert(flags.end(), others.begin(), others.end());
  return flags;
}

Recipe load_recipe(const Arguments& arguments) {
  Recipe recipe{load_pipeline(arguments.operands.at(0), arguments.values("set")), arguments.operands[0]};
  const auto set = [&](const std::string& flag, Setting value) {
    recipe.pipeline.set_path({"run", flag}, std::move(value.place(working_source("--" + flag), 0)));
  };
  if (const auto names = arguments.value("sampler")) {
    Setting stages = Setting::list();
    for (const std::string& name : split_words(*names, ","))
      stages.append(Setting::string(std::string(trim(name))).place(working_source("--sampler"), 0));
    set("sampler", std::move(stages));
  }
  if (const auto folder = arguments.value("output")) set("output", Setting::string(*folder));
  for (const std::string flag : {"seed", "workers"})
    if (const auto number = arguments.value(flag))
      apply_override(recipe.pipeline, "run." + flag + "=" + *number, "--" + flag);
  return recipe;
}

}  // namespace ergode::core
