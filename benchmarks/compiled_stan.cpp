// Evaluates a Stan program that was compiled to C++, at one point: DATA.json PARAMETERS.json.
// The files go through the JSON reader that CmdStan uses. It prints a name and a value a line.
#include "program.hpp"

#include <stan/io/json/json_data.hpp>
#include <stan/model/log_prob_grad.hpp>
#include <stan/services/util/create_rng.hpp>

#include <fstream>
#include <iomanip>
#include <iostream>

int main(int, char** files) {
  std::ifstream data_file(files[1]), parameter_file(files[2]);
  stan::json::json_data data(data_file), parameters(parameter_file);
  stan_model model(data, 1, &std::cerr);

  std::vector<int> integers;
  std::vector<double> free, gradient, values;
  model.transform_inits(parameters, integers, free, &std::cerr);
  double density = stan::model::log_prob_grad<true, true>(model, free, integers, gradient);
  auto rng = stan::services::util::create_rng(1, 1);
  model.write_array(rng, free, integers, values);
  std::vector<std::string> names;
  model.constrained_param_names(names);

  std::cout << std::setprecision(17) << "log_density__ " << density << "\n";
  for (size_t i = 0; i < gradient.size(); ++i) {
    std::cout << "free__." << i + 1 << " " << free[i] << "\n";
    std::cout << "gradient__." << i + 1 << " " << gradient[i] << "\n";
  }
  for (size_t i = 0; i < names.size(); ++i) std::cout << names[i] << " " << values[i] << "\n";
}
