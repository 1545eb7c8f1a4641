// SPDX-License-Identifier: BSL-1.0

#include "benchmark/derivatives/cvodes.hpp"

#include "families/product.hpp"

#include <cvodes/cvodes.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_band.h>
#include <sunlinsol/sunlinsol_dense.h>
#include <sunlinsol/sunlinsol_spgmr.h>
#include <sunnonlinsol/sunnonlinsol_fixedpoint.h>

#include <map>
#include <memory>
#include <stdexcept>

namespace benchmark {

namespace {

using families::parametrised;
using families::vector;

constexpr long max_steps = 200000;

enum class solver { fixed_point, dense, band, gmres };

Eigen::Map<vector> view(N_Vector v) {
    return {NV_DATA_S(v), NV_LENGTH_S(v)};
}

void require(int status) {
    if (status < 0) {
        throw std::runtime_error("CVODES failed");
    }
}

bool is_release() {
#ifdef SUN_BUILD_TYPE
    return std::string(SUN_BUILD_TYPE) == "Release";
#else
    return false;
#endif
}

/// A and its transpose, as fast as the other peers apply A.
struct products {
    explicit products(const families::sparse& a) : forward(a), backward(a.transpose()) {}

    families::product forward;
    families::product backward;
};

/// The objects of one run, and its callbacks.
class solver_run {
public:
    solver_run(const parametrised& model, const products* a, solver kind, double tolerance)
        : p(model.p), m_model(model), m_a(a), m_kind(kind), m_spare_u(model.given.start),
          m_spare_p(p) {
        SUNContext_Create({}, &m_context);
#if SUNDIALS_VERSION_MAJOR >= 7
        SUNContext_ClearErrHandlers(m_context);
#endif
        u = make(model.given.start);
        memory = CVodeCreate(method(), m_context);
        CVodeInit(memory, rhs, model.given.t0, u);
        CVodeSetUserData(memory, this);
        CVodeSStolerances(memory, tolerance, model.given.units[0] * tolerance);
        CVodeSetMaxNumSteps(memory, max_steps);
        CVodeSetStopTime(memory, model.given.t1);
        attach_solver(memory);
    }

    solver_run(const solver_run&) = delete;
    solver_run& operator=(const solver_run&) = delete;

    ~solver_run() {
        CVodeFree(&memory);
        m_owned.clear();
        SUNContext_Free(&m_context);
    }

    int method() const {
        return m_kind == solver::fixed_point ? CV_ADAMS : CV_BDF;
    }

    N_Vector make(const vector& values) {
        N_Vector made =
            own(N_VNew_Serial(static_cast<sunindextype>(values.size()), m_context), N_VDestroy);
        N_VEnableFusedOps_Serial(made, SUNTRUE);
        view(made) = values;
        return made;
    }

    /// To the forward problem, or to the backward one of that number.
    void attach_solver(void* cvode, int which = -1) {
        if (m_kind == solver::fixed_point) {
            auto* const made = own(SUNNonlinSol_FixedPoint(u, 0, m_context), SUNNonlinSolFree);
            which < 0 ? CVodeSetNonlinearSolver(cvode, made)
                      : CVodeSetNonlinearSolverB(cvode, which, made);
            return;
        }
        const sunindextype n = NV_LENGTH_S(u);
        const auto reach = static_cast<sunindextype>(families::bandwidth(m_model.given.pattern, n));
        SUNMatrix matrix =
            m_kind == solver::gmres
                ? nullptr
                : own(m_kind == solver::band ? SUNBandMatrix(n, reach, reach, m_context)
                                             : SUNDenseMatrix(n, n, m_context),
                      SUNMatDestroy);
        SUNLinearSolver made =
            own(m_kind == solver::gmres  ? SUNLinSol_SPGMR(u, SUN_PREC_NONE, 0, m_context)
                : m_kind == solver::band ? SUNLinSol_Band(u, matrix, m_context)
                                         : SUNLinSol_Dense(u, matrix, m_context),
                SUNLinSolFree);
        which < 0 ? CVodeSetLinearSolver(cvode, made, matrix)
                  : CVodeSetLinearSolverB(cvode, which, made, matrix);
    }

    static int adjoint(double t, N_Vector x, N_Vector lambda, N_Vector out, void* data) {
        auto& self = *static_cast<solver_run*>(data);
        view(out).setZero();
        self.m_model.pullback(NV_DATA_S(x), NV_DATA_S(lambda), t, NV_DATA_S(out),
                              self.m_spare_p.data());
        self.m_a->backward.subtract(NV_DATA_S(lambda), NV_DATA_S(out));
        view(out) = -view(out);
        return 0;
    }

    /// The integrand of minus the gradient.
    static int integrand(double t, N_Vector x, N_Vector lambda, N_Vector out, void* data) {
        auto& self = *static_cast<solver_run*>(data);
        view(out).setZero();
        self.m_model.pullback(NV_DATA_S(x), NV_DATA_S(lambda), t, self.m_spare_u.data(),
                              NV_DATA_S(out));
        return 0;
    }

    vector p; ///< which CVODES changes for its differences
    N_Vector u = nullptr;
    void* memory = nullptr;

private:
    template <class T, class Free>
    T* own(T* made, Free free) {
        m_owned.emplace_back(made, free);
        return made;
    }

    static int rhs(double t, N_Vector x, N_Vector f, void* data) {
        const auto& self = *static_cast<solver_run*>(data);
        self.m_model.g(self.p.data(), NV_DATA_S(x), NV_DATA_S(f), t);
        if (self.m_a != nullptr) {
            self.m_a->forward.subtract(NV_DATA_S(x), NV_DATA_S(f));
        }
        return 0;
    }

    const parametrised& m_model;
    const products* m_a;
    solver m_kind;
    vector m_spare_u;
    vector m_spare_p;
    SUNContext m_context = nullptr;
    std::vector<std::shared_ptr<void>> m_owned;
};

Eigen::MatrixXd run_forward(const parametrised& model, int corrector, int quotient,
                            double tolerance) {
    solver_run run(model, nullptr, solver::dense, tolerance);
    const auto count = static_cast<int>(model.p.size());
    std::vector<N_Vector> s(count);
    for (N_Vector& column : s) {
        column = run.make(vector::Zero(model.given.start.size()));
    }
    vector scales = model.p;
    CVodeSetMaxNumSteps(run.memory, max_steps / 40); // far more than a mechanism takes
    CVodeSensInit1(run.memory, count, corrector, nullptr, s.data());
    CVodeSetSensParams(run.memory, run.p.data(), scales.data(), nullptr);
    CVodeSetSensDQMethod(run.memory, quotient, 0);
    CVodeSetSensErrCon(run.memory, SUNTRUE);
    CVodeSensEEtolerances(run.memory);
    double t = 0;
    require(CVode(run.memory, model.given.t1, run.u, &t, CV_NORMAL));
    require(CVodeGetSens(run.memory, &t, s.data()));
    Eigen::MatrixXd found(model.given.start.size(), count);
    for (int j = 0; j < count; ++j) {
        found.col(j) = view(s[j]);
    }
    return found;
}

struct adjoint_manner {
    solver kind;
    int interpolation;
    bool controls_gradient;
};

/// It allocates all the `steps` between two checkpoints at once, and takes them again if there is a
/// second. So it does best if it is told their number, which it leaves for the next such run.
Eigen::MatrixXd run_adjoint(const parametrised& model, const products& a, const vector& weights,
                            const adjoint_manner& manner, double tolerance, long& steps) {
    solver_run run(model, &a, manner.kind, tolerance);
    CVodeAdjInit(run.memory, steps > 0 ? steps + 1 : 500, manner.interpolation);
    double t = 0;
    int checkpoints = 0;
    require(CVodeF(run.memory, model.given.t1, run.u, &t, CV_NORMAL, &checkpoints));
    CVodeGetNumSteps(run.memory, &steps);
    int which = 0;
    N_Vector lambda = run.make(weights);
    N_Vector gradient = run.make(vector::Zero(model.p.size()));
    CVodeCreateB(run.memory, run.method(), &which);
    CVodeInitB(run.memory, which, solver_run::adjoint, model.given.t1, lambda);
    CVodeSetUserDataB(run.memory, which, &run);
    CVodeSStolerancesB(run.memory, which, tolerance, tolerance);
    CVodeSetMaxNumStepsB(run.memory, which, max_steps);
    run.attach_solver(run.memory, which);
    CVodeQuadInitB(run.memory, which, solver_run::integrand, gradient);
    CVodeQuadSStolerancesB(run.memory, which, tolerance, tolerance);
    CVodeSetQuadErrConB(run.memory, which, manner.controls_gradient ? SUNTRUE : SUNFALSE);
    require(CVodeB(run.memory, model.given.t0, CV_NORMAL));
    require(CVodeGetQuadB(run.memory, which, &t, gradient));
    return -view(gradient).transpose();
}

} // namespace

std::vector<differentiator> cvodes_forward(const parametrised& model) {
    std::vector<differentiator> all;
    for (const int corrector : {CV_STAGGERED, CV_SIMULTANEOUS}) {
        for (const int quotient : {CV_CENTERED, CV_FORWARD}) {
            all.push_back({std::string(corrector == CV_STAGGERED ? "staggered" : "simultaneous") +
                               (quotient == CV_CENTERED ? " central" : " one-sided"),
                           [=, &model](double tolerance) {
                               return run_forward(model, corrector, quotient, tolerance);
                           }});
        }
    }
    return is_release() ? all : std::vector<differentiator>();
}

std::vector<differentiator> cvodes_adjoint(const parametrised& model, const vector& weights) {
    const auto a = std::make_shared<const products>(model.given.a);
    const families::sparse& pattern = model.given.pattern;
    std::vector<std::pair<solver, std::string>> kinds{{solver::fixed_point, "Adams"}};
    if (pattern.rows() > 0) {
        kinds.emplace_back(solver::gmres, "BDF GMRES");
        if (families::bandwidth(pattern, pattern.rows()) < 10) {
            kinds.emplace_back(solver::band, "BDF band");
        }
    }
    std::vector<differentiator> all;
    for (const auto& [kind, name] : kinds) {
        const auto steps = std::make_shared<std::map<double, long>>();
        for (const adjoint_manner& manner : {adjoint_manner{kind, CV_HERMITE, false},
                                             {kind, CV_POLYNOMIAL, false},
                                             {kind, CV_POLYNOMIAL, true}}) {
            all.push_back(
                {name + (manner.interpolation == CV_HERMITE ? " Hermite" : " polynomial") +
                     (manner.controls_gradient ? " controlled" : ""),
                 [=, &model](double tolerance) {
                     return run_adjoint(model, *a, weights, manner, tolerance, (*steps)[tolerance]);
                 }});
        }
    }
    return is_release() ? all : std::vector<differentiator>();
}

} // namespace benchmark
