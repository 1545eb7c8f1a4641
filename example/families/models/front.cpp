// SPDX-License-Identifier: BSL-1.0

#include "families/models.hpp"
#include "families/models/grid.hpp"

#include <cmath>

namespace families {

problem make(const front& model) {
    const index cells = model.columns * model.rows;
    const index fields = model.fuel > 0 ? 2 : 1;
    numbers corner(cells);
    numbers start(cells * fields);
    for (index i = 0; i < cells; ++i) {
        const std::ldiv_t place = std::ldiv(i, model.columns);
        corner[i] =
            1 / (1 + std::exp((std::hypot(place.quot, place.rem) - model.radius) / model.width));
        start[fields * i] = model.source > 0 ? 0 : corner[i];
        if (fields == 2) {
            start[2 * i + 1] = 1 - start[2 * i];
        }
    }
    problem made = starting_at(start, model.length, model.given_as);
    std::vector<Eigen::Triplet<double>> entries;
    for (index field = 0; field < fields; ++field) {
        const double diffusion = model.width * model.width * (field == 0 ? 1 : model.fuel);
        for_each_bond(cells, model.columns, [&](index from, index to) {
            const index i = fields * from + field;
            const index j = fields * to + field;
            connect(entries, i, j, diffusion);
            if (to == from + 1) { // upwind
                entries.emplace_back(j, j, model.flow);
                entries.emplace_back(j, i, -model.flow);
            }
        });
    }
    made.a = from_triplets(cells * fields, cells * fields, entries);
    for (index i = 0; fields == 2 && i < cells; ++i) {
        connect(entries, 2 * i, 2 * i + 1, 1);
    }
    made.pattern = from_triplets(cells * fields, cells * fields, entries);
    made.is_stiff = model.rows == 1;
    made.g = [model, corner, cells](const double* u, double* g, double /*t*/) {
        for (index i = 0; i < cells; ++i) {
            if (model.fuel > 0) {
                const double burning = u[2 * i] * u[2 * i] * u[2 * i + 1];
                g[2 * i] = burning + model.source * corner[i];
                g[2 * i + 1] = -burning;
            } else {
                g[i] = u[i] * (1 - u[i]) * (model.threshold > 0 ? u[i] - model.threshold : 1) +
                       model.source * corner[i];
            }
        }
    };
    return made;
}

front draw_front(generator& random) {
    const bool is_plane = random.chance(0.15);
    const int columns = is_plane ? random.size(32, 128) : random.size(100, 2000);
    const double width = random.logarithmic(1, columns / (is_plane ? 25.0 : 10.0));
    const int reaction = random.below(3);
    return {random.length(1, reaction == 0 ? 4 : 30),
            random.one_of({form::sparse_a, form::sparse_a, form::patterned,
                           is_plane ? form::patterned : form::banded}),
            columns,
            is_plane ? columns : 1,
            width,
            random.chance(0.5) ? random.logarithmic(0.1 * width, 3 * width) : 0,
            reaction == 1 ? random.uniform(0.05, 0.45) : 0,
            reaction == 2 ? random.logarithmic(0.1, 2) : 0,
            random.uniform(0.1 * columns, 0.4 * columns),
            random.chance(0.25) ? random.logarithmic(0.05, 1) : 0};
}

} // namespace families
