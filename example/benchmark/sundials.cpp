// SPDX-License-Identifier: BSL-1.0

#include "benchmark/sundials.hpp"

#include <arkode/arkode_arkstep.h>
#include <cvode/cvode.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_band.h>
#include <sunlinsol/sunlinsol_dense.h>
#include <sunlinsol/sunlinsol_klu.h>
#include <sunlinsol/sunlinsol_spgmr.h>

#include <Eigen/SparseCholesky>

#include <algorithm>
#include <array>
#include <cstdio>
#include <stdexcept>
#include <string>
#include <utility>

// The ARKStep functions serve SUNDIALS 6 and 7, though 7 prefers newer names.
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"

#ifndef SUN_BUILD_TYPE
#define SUN_BUILD_TYPE "unknown"
#endif

namespace benchmark {
namespace {

stiff_problem::output view(N_Vector v) {
    return {NV_DATA_S(v), NV_LENGTH_S(v)};
}
stiff_problem::input read(N_Vector v) {
    return {NV_DATA_S(v), NV_LENGTH_S(v)};
}

/// The objects of one run, and its callbacks.
class solver_run {
public:
    solver_run(const stiff_problem& given, linear_solver kind) : m_problem(given), m_kind(kind) {
        SUNContext_Create({}, &context);
        const auto n = static_cast<sunindextype>(given.initial.size());
        u = N_VNew_Serial(n, context);
        N_VEnableFusedOps_Serial(u, SUNTRUE);
        view(u) = given.initial;
        if (kind == linear_solver::dense) {
            matrix = SUNDenseMatrix(n, n, context);
            solver = SUNLinSol_Dense(u, matrix, context);
        } else if (kind == linear_solver::band) {
            matrix = SUNBandMatrix(n, given.bandwidth, given.bandwidth, context);
            solver = SUNLinSol_Band(u, matrix, context);
        } else if (kind == linear_solver::klu) {
            matrix = SUNSparseMatrix(n, n, static_cast<sunindextype>(given.a.nonZeros()), CSC_MAT,
                                     context);
            solver = SUNLinSol_KLU(u, matrix, context);
            SUNLinSol_KLUSetOrdering(solver, 0); // AMD, which suits a symmetric pattern
        } else {
            solver = SUNLinSol_SPGMR(
                u, kind == linear_solver::gmres ? SUN_PREC_NONE : SUN_PREC_LEFT, 0, context);
        }
    }

    solver_run(const solver_run&) = delete;
    solver_run& operator=(const solver_run&) = delete;

    ~solver_run() {
        SUNLinSolFree(solver);
        if (matrix != nullptr) {
            SUNMatDestroy(matrix);
        }
        N_VDestroy(u);
        SUNContext_Free(&context);
    }

    run_result result(int status) const {
        if (status < 0) {
            throw std::runtime_error("SUNDIALS failed");
        }
        return {read(u), m_calls};
    }

    template <auto Function>
    static int call(double t, N_Vector x, N_Vector f, void* data) {
        auto& self = *static_cast<solver_run*>(data);
        ++self.m_calls;
        stiff_problem::output out = view(f);
        (self.m_problem.*Function)(read(x), out, t);
        return 0;
    }

    /// -A u, for a tridiagonal A with constant entries.
    static int diffuse(double /*t*/, N_Vector x, N_Vector f, void* data) {
        const Eigen::SparseMatrix<double>& a = static_cast<solver_run*>(data)->m_problem.a;
        const Eigen::Index inner = a.rows() - 1;
        view(f) = -a.coeff(0, 0) * read(x);
        view(f).head(inner) -= a.coeff(0, 1) * read(x).tail(inner);
        view(f).tail(inner) -= a.coeff(0, 1) * read(x).head(inner);
        return 0;
    }

    template <bool WithSlope>
    static int jacobian(double t, N_Vector x, N_Vector /*f*/, SUNMatrix j, void* data,
                        N_Vector spare, N_Vector /*spare*/, N_Vector /*spare*/) {
        const auto& self = *static_cast<solver_run*>(data);
        const stiff_problem& problem = self.m_problem;
        if (self.m_kind == linear_solver::dense) {
            Eigen::Map<Eigen::MatrixXd> entries(SM_DATA_D(j), SM_ROWS_D(j), SM_ROWS_D(j));
            problem.jacobian(read(x), entries, t);
            return 0;
        }
        stiff_problem::output slope = view(spare);
        WithSlope&& problem.slope ? problem.slope(read(x), slope)
                                  : static_cast<void>(slope.setZero());
        const Eigen::SparseMatrix<double>& a = problem.a;
        if (self.m_kind == linear_solver::klu) {
            std::copy_n(a.outerIndexPtr(), a.cols() + 1, SM_INDEXPTRS_S(j));
            std::copy_n(a.innerIndexPtr(), a.nonZeros(), SM_INDEXVALS_S(j));
        }
        for (int column = 0; column < a.cols(); ++column) {
            for (int place = a.outerIndexPtr()[column]; place < a.outerIndexPtr()[column + 1];
                 ++place) {
                const int row = a.innerIndexPtr()[place];
                double& entry = self.m_kind == linear_solver::klu ? SM_DATA_S(j)[place]
                                                                  : SM_ELEMENT_B(j, row, column);
                entry = (problem.entry   ? problem.entry(read(x), row, column)
                         : row == column ? slope[row]
                                         : 0) -
                        a.valuePtr()[place];
            }
        }
        return 0;
    }

    /// Factorises I + gamma A anew only once gamma has changed by a factor of 2.
    static int prepare(double /*t*/, N_Vector /*x*/, N_Vector /*f*/, int /*is_fresh*/,
                       int* is_renewed, double gamma, void* data) {
        auto& self = *static_cast<solver_run*>(data);
        *is_renewed = 1;
        if (!self.m_problem.invert && (gamma > 2 * self.m_gamma || 2 * gamma < self.m_gamma)) {
            Eigen::SparseMatrix<double> shifted = self.m_problem.a * gamma;
            if (self.m_problem.m.rows() > 0) {
                shifted += self.m_problem.m;
            } else {
                shifted.diagonal().array() += 1;
            }
            if (std::exchange(self.m_gamma, gamma) == 0) {
                self.m_factors.analyzePattern(shifted);
            }
            self.m_factors.factorize(shifted);
        }
        return 0;
    }

    static int precondition(double /*t*/, N_Vector /*x*/, N_Vector /*f*/, N_Vector r, N_Vector z,
                            double gamma, double /*tolerance*/, int /*side*/, void* data) {
        const auto& self = *static_cast<solver_run*>(data);
        if (self.m_problem.invert) {
            self.m_problem.invert(gamma, NV_DATA_S(r), NV_DATA_S(z));
        } else if (self.m_problem.m.rows() > 0) {
            view(z) = self.m_factors.solve(self.m_problem.m * read(r));
        } else {
            view(z) = self.m_factors.solve(read(r));
        }
        return 0;
    }

    SUNContext context = nullptr;
    N_Vector u = nullptr;
    SUNMatrix matrix = nullptr;
    SUNLinearSolver solver = nullptr;

private:
    const stiff_problem& m_problem;
    linear_solver m_kind;
    std::size_t m_calls = 0;
    double m_gamma = 0;
    Eigen::SimplicialLDLT<Eigen::SparseMatrix<double>> m_factors;
};

constexpr long max_steps = 1000000;

run_result run_cvode(const stiff_problem& problem, linear_solver kind, double tolerance) {
    solver_run run(problem, kind);
    void* cvode = CVodeCreate(CV_BDF, run.context);
    CVodeInit(cvode, solver_run::call<&stiff_problem::f>, 0, run.u);
    CVodeSetUserData(cvode, &run);
    CVodeSStolerances(cvode, tolerance, problem.scale * tolerance);
    CVodeSetMaxNumSteps(cvode, max_steps);
    CVodeSetLinearSolver(cvode, run.solver, run.matrix);
    if (kind == linear_solver::preconditioned) {
        CVodeSetPreconditioner(cvode, solver_run::prepare, solver_run::precondition);
    } else if (run.matrix != nullptr && (problem.jacobian || problem.slope || problem.entry)) {
        CVodeSetJacFn(cvode, solver_run::jacobian<true>);
    }
    double t = 0;
    const int status = CVode(cvode, problem.end, run.u, &t, CV_NORMAL);
    CVodeFree(&cvode);
    return run.result(status);
}

run_result run_arkode(const stiff_problem& problem, bool split, int order, double tolerance) {
    solver_run run(problem, linear_solver::band);
    void* arkode =
        split ? ARKStepCreate(solver_run::call<&stiff_problem::g>, solver_run::diffuse, 0, run.u,
                              run.context)
              : ARKStepCreate(nullptr, solver_run::call<&stiff_problem::f>, 0, run.u, run.context);
    ARKStepSetUserData(arkode, &run);
    ARKStepSetOrder(arkode, order);
    ARKStepSStolerances(arkode, tolerance, problem.scale * tolerance);
    ARKStepSetMaxNumSteps(arkode, max_steps);
    ARKStepSetStopTime(arkode, problem.end);
    ARKStepSetLinearSolver(arkode, run.solver, run.matrix);
    ARKStepSetJacFn(arkode, split ? solver_run::jacobian<false> : solver_run::jacobian<true>);
    if (split) {
        ARKStepSetLinear(arkode, 0);
    } else {
        ARKStepSetPredictorMethod(arkode, 1);
    }
    double t = 0;
    const int status = ARKStepEvolve(arkode, problem.end, run.u, &t, ARK_NORMAL);
    ARKStepFree(&arkode);
    return run.result(status);
}

} // namespace

bool has_sundials() {
    return std::string(SUN_BUILD_TYPE) == "Release";
}

void enter_cvode(race& field, const stiff_problem& problem, linear_solver solver,
                 const std::vector<double>& settings) {
    if (!has_sundials()) {
        std::puts("This SUNDIALS is not known to be a release build, so its ratios are not to be "
                  "published.");
    }
    const std::array<const char*, 5> names{"dense", "band", "KLU", "GMRES", "preconditioned"};
    field.contenders.push_back(
        {std::string("CVODE ") + (problem.invert ? "with FFT" : names[static_cast<int>(solver)]),
         side::peer, settings,
         [=](double tolerance) { return run_cvode(problem, solver, tolerance); }});
}

void enter_arkode(race& field, const stiff_problem& problem, const std::vector<double>& settings) {
    for (const bool split : {false, true}) {
        for (const int order : {4, 5}) {
            field.contenders.push_back(
                {(split ? "ARKODE IMEX " : "ARKODE DIRK ") + std::to_string(order), side::peer,
                 settings,
                 [=](double tolerance) { return run_arkode(problem, split, order, tolerance); }});
        }
    }
}

} // namespace benchmark
