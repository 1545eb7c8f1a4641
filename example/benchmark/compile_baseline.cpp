// SPDX-License-Identifier: BSL-1.0

// The program against whose compile time quick_start.cpp is measured: odeint, and one dense LU.

#include <Eigen/Dense>
#include <boost/numeric/odeint.hpp>

#include <iostream>

int main() {
    const Eigen::MatrixXd a = Eigen::MatrixXd::Identity(4, 4);
    const Eigen::VectorXd x = a.partialPivLu().solve(Eigen::VectorXd::Ones(4));
    std::cout << x[0] << '\n';
}
