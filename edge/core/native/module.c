/* The boundary: checks every buffer against what a kernel will touch, then runs it without the GIL. */
#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <string.h>

#include "kernels.h"

#if defined(__x86_64__)
#define BACKEND (__builtin_cpu_supports("avx2") ? "avx2" : NULL)
#elif defined(__arm__)
#include <sys/auxv.h>
#define BACKEND (getauxval(AT_HWCAP) & HWCAP_ARM_NEON ? "neon" : NULL)
#else
#define BACKEND "neon"
#endif

/* Asking for VBMI also leaves out the processors before Ice Lake, which slow their clock for AVX-512. */
#ifdef __x86_64__
#define HAS(part) __builtin_cpu_supports("avx512" part)
#define HAS_AVX512 (HAS("vl") && HAS("vbmi") && HAS("vnni"))
#else
#define HAS_AVX512 false
#endif

/* Far above edge's own limits, and low enough that no index overflows an int. */
enum { MAX_SIDE = 1 << 24, MAX_KERNEL_SIDE = 255 };

/* The buffers that one call holds, and its two planes. */
typedef struct {
    Py_buffer views[10];
    int held;
    Plane source, out;
    const Kernels *kernels;
} Call;

static bool require(bool condition, const char *message) {
    if (!condition) PyErr_SetString(PyExc_ValueError, message);
    return condition;
}

static const Py_buffer *hold(Call *call, PyObject *object, int flags) {
    Py_buffer *view = &call->views[call->held];
    if (PyObject_GetBuffer(object, view, flags | PyBUF_FORMAT) < 0) return NULL;
    call->held++;
    return view;
}

/* The type letter of a buffer of aligned, native items; otherwise 0. */
static char type_of(const Py_buffer *view) {
    bool plain = view->format && view->format[0] && !view->format[1];
    return plain && (uintptr_t)view->buf % view->itemsize == 0 ? view->format[0] : 0;
}

static bool hold_plane(Call *call, PyObject *object, int flags, Plane *plane) {
    const Py_buffer *view = hold(call, object, flags);
    if (!view || !require(type_of(view) == 'B' || type_of(view) == 'H', "planes must be aligned uint8 or uint16") ||
        !require(view->ndim == 2 || view->ndim == 3, "planes must have two or three axes"))
        return false;
    Py_ssize_t height = view->shape[0], width = view->shape[1], channels = view->ndim == 3 ? view->shape[2] : 1;
    *plane = (Plane){view->buf, height > 1 ? view->strides[0] : 0, (int)width, (int)height, (int)channels};
    return require(view->len > 0 && height <= MAX_SIDE && width <= MAX_SIDE && channels <= MAX_CHANNELS,
                   "a plane is empty or too large") &&
           require(plane->stride % view->itemsize == 0 &&
                       (width == 1 || view->strides[1] == channels * view->itemsize) &&
                       (channels == 1 || view->strides[2] == view->itemsize),
                   "rows must be contiguous");
}

static bool begin(Call *call, PyObject *source, PyObject *out) {
    if (!require(BACKEND != NULL, "this processor cannot run the kernels") ||
        !hold_plane(call, source, PyBUF_STRIDES, &call->source) ||
        !hold_plane(call, out, PyBUF_STRIDES | PyBUF_WRITABLE, &call->out))
        return false;
    call->kernels = call->views[0].itemsize == 1 ? &kernels_8bit : &kernels_16bit;
    return require(call->views[0].itemsize == call->views[1].itemsize && call->source.channels == call->out.channels,
                   "source and out must have the same type and channels");
}

static bool uses_avx512;

/* For the kernels that kernels_avx512 has. Short rows would leave AVX-512's vectors half empty. */
static const Kernels *widest(const Call *call) {
#ifdef __x86_64__
    if (uses_avx512 && call->kernels == &kernels_8bit && call->out.width >= 256) return &kernels_avx512;
#endif
    return call->kernels;
}

/* A contiguous array of signed integers with `rows` rows, whose length is given back; a vector is one column. */
static const void *hold_integers(Call *call, PyObject *object, int itemsize, int rows, int *columns) {
    const Py_buffer *view = hold(call, object, PyBUF_C_CONTIGUOUS);
    if (!view ||
        !require(type_of(view) && strchr("hilq", type_of(view)) && view->itemsize == itemsize,
                 "a table has the wrong type") ||
        !require((view->ndim == 1 || view->ndim == 2) && view->shape[0] == rows && view->len > 0 &&
                     view->len / rows / itemsize <= MAX_SIDE,
                 "a table has the wrong shape"))
        return NULL;
    *columns = (int)(view->len / rows / itemsize);
    return view->buf;
}

static bool hold_table(Call *call, PyObject *const arrays[2], int itemsize, int count, int length, Table *table) {
    int columns;
    if (!(table->first = hold_integers(call, arrays[0], 4, count, &columns)) ||
        !(table->weights = hold_integers(call, arrays[1], itemsize, count, &table->taps)))
        return false;
    int unordered = 0;
    for (int i = 1; i < count; i++) unordered |= table->first[i] < table->first[i - 1];
    return require(itemsize == 4 || table->taps <= MAX_FAST_TAPS, "a table has too many taps") &&
           require(columns == 1 && !unordered && table->origin >= 0 && table->origin <= MAX_SIDE &&
                       table->first[0] >= table->origin &&
                       table->first[count - 1] <= table->origin + length - table->taps,
                   "a table reads outside the source");
}

static bool hold_near(Call *call, PyObject *object, int count, Table *table) {
    int columns, outside = 0;
    if (!object || object == Py_None) return true;
    if (!(table->near = hold_integers(call, object, 4, count, &columns)) ||
        !require(columns == 2, "a table has the wrong shape"))
        return false;
    for (int i = 0; i < count; i++)
        outside |=
            (table->near[i][0] < 0) | (table->near[i][0] > table->near[i][1]) | (table->near[i][1] >= table->taps);
    return require(!outside, "the near taps must be among the taps");
}

static bool check_place(int left, int top) {
    return require(left >= 0 && left <= MAX_SIDE && top >= 0 && top <= MAX_SIDE, "left or top is out of range");
}

/* Let go of the buffers. A call that failed without raising ran out of memory. */
static PyObject *finish(Call *call, bool succeeded) {
    while (call->held) PyBuffer_Release(&call->views[--call->held]);
    if (succeeded) Py_RETURN_NONE;
    return PyErr_Occurred() ? NULL : PyErr_NoMemory();
}

#define WITHOUT_GIL(statement)                                                                                         \
    do {                                                                                                               \
        Py_BEGIN_ALLOW_THREADS statement;                                                                              \
        Py_END_ALLOW_THREADS                                                                                           \
    } while (0)

/* The arguments that all filters take. */
typedef struct {
    PyObject *source, *out, *arrays[2][2], *near[2];
    Table across, down;
} Filter;

#define FILTER(f)                                                                                                      \
    &f.source, &f.out, &f.arrays[0][0], &f.arrays[0][1], &f.across.origin, &f.arrays[1][0], &f.arrays[1][1],           \
        &f.down.origin

/* The tables read a source that is `factor` times as large. */
static bool begin_filter(Call *call, Filter *f, int itemsize, int factor) {
    return begin(call, f->source, f->out) &&
           hold_table(call, f->arrays[0], itemsize, call->out.width, factor * call->source.width, &f->across) &&
           hold_table(call, f->arrays[1], itemsize, call->out.height, factor * call->source.height, &f->down) &&
           hold_near(call, f->near[0], call->out.width, &f->across) &&
           hold_near(call, f->near[1], call->out.height, &f->down);
}

static PyObject *py_filter_fast(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Filter f = {0};
    int down_first;
    Call call = {0};
    bool ok = PyArg_ParseTuple(arguments, "OO(OOi)(OOi)p|OO", FILTER(f), &down_first, &f.near[0], &f.near[1]) &&
              begin_filter(&call, &f, 2, 1);
    if (ok) WITHOUT_GIL(ok = widest(&call)->filter_fast(call.source, call.out, f.across, f.down, down_first, NULL));
    return finish(&call, ok);
}

static PyObject *py_double_and_filter(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Filter f = {0};
    int down_first, sharp = 0, crossed = 0;
    Call call = {0};
    bool ok = PyArg_ParseTuple(arguments, "OO(OOi)(OOi)ppp|OO", FILTER(f), &down_first, &sharp, &crossed, &f.near[0],
                               &f.near[1]) &&
              begin_filter(&call, &f, 2, 2);
    Doubling how = {sharp, crossed, f.across.near != NULL};
    if (ok) WITHOUT_GIL(ok = widest(&call)->filter_fast(call.source, call.out, f.across, f.down, down_first, &how));
    return finish(&call, ok);
}

static PyObject *py_filter_precise(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Filter f = {0};
    Call call = {0};
    bool ok = PyArg_ParseTuple(arguments, "OO(OOi)(OOi)|OO", FILTER(f), &f.near[0], &f.near[1]) &&
              begin_filter(&call, &f, 4, 1);
    if (ok) WITHOUT_GIL(ok = call.kernels->filter_precise(call.source, call.out, f.across, f.down));
    return finish(&call, ok);
}

static PyObject *py_bin_blocks(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *source, *out;
    Call call = {0};
    bool ok = PyArg_ParseTuple(arguments, "OO", &source, &out) && begin(&call, source, out) &&
              require(call.source.width >= 2 * call.out.width && call.source.height >= 2 * call.out.height,
                      "the source must be twice the size of out");
    if (ok) WITHOUT_GIL(call.kernels->bin_blocks(call.source, call.out));
    return finish(&call, ok);
}

static PyObject *py_smooth_chroma(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *source, *out, *object;
    int step, threshold;
    Plane guide;
    Call call = {0};
    bool ok =
        PyArg_ParseTuple(arguments, "OOOii", &source, &out, &object, &step, &threshold) && begin(&call, source, out) &&
        hold_plane(&call, object, PyBUF_STRIDES, &guide) &&
        require(call.source.channels == 1 && guide.channels == 1 && call.views[2].itemsize == call.views[0].itemsize,
                "the source and its guide must have one channel, of the same type") &&
        require(step >= 1 && step <= MAX_SMOOTHING_STEP && threshold >= 0 &&
                    threshold < 1 << 8 * call.views[0].itemsize,
                "the step or the threshold is out of range");
    if (ok) WITHOUT_GIL(call.kernels->smooth_chroma(call.source, call.out, guide, step, threshold));
    return finish(&call, ok);
}

static PyObject *py_halve(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *source, *out, *kernel;
    const int32_t *weights = NULL;
    int left, top, side = 0;
    Call call = {0};
    bool ok = PyArg_ParseTuple(arguments, "OOiiO", &source, &out, &left, &top, &kernel) && begin(&call, source, out) &&
              check_place(left, top);
    Py_ssize_t rows = ok ? PyObject_Length(kernel) : -1;
    ok = rows >= 0 && require(rows <= MAX_KERNEL_SIDE, "the kernel is too large") &&
         (weights = hold_integers(&call, kernel, 4, (int)rows, &side)) &&
         require(side == rows, "the kernel must be square");
    if (ok) WITHOUT_GIL(ok = call.kernels->halve(call.source, call.out, left, top, weights, side));
    return finish(&call, ok);
}

static PyObject *py_double_directed(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *source, *out;
    int left, top, sharp, crossed;
    Call call = {0};
    bool ok = PyArg_ParseTuple(arguments, "OOiipp", &source, &out, &left, &top, &sharp, &crossed) &&
              begin(&call, source, out) && check_place(left, top);
    if (ok) WITHOUT_GIL(ok = widest(&call)->double_directed(call.source, call.out, left, top, sharp, crossed));
    return finish(&call, ok);
}

static PyObject *py_confine_doubled(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *source, *out;
    int left, top, centred;
    Call call = {0};
    bool ok = PyArg_ParseTuple(arguments, "OOiip", &source, &out, &left, &top, &centred) && begin(&call, source, out) &&
              check_place(left, top);
    if (ok) WITHOUT_GIL(widest(&call)->confine_doubled(call.source, call.out, left, top, centred));
    return finish(&call, ok);
}

static PyObject *py_double_bilinear(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *source, *out;
    int left, top;
    Call call = {0};
    bool ok = PyArg_ParseTuple(arguments, "OOii", &source, &out, &left, &top) && begin(&call, source, out) &&
              check_place(left, top) &&
              require(call.kernels == &kernels_8bit && call.source.channels == 1, "planes must be 8-bit grey");
    if (ok) WITHOUT_GIL(double_bilinear(call.source, call.out, left, top));
    return finish(&call, ok);
}

static PyObject *py_remap(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *source, *out, *maps[2];
    const int32_t *positions[2] = {0};
    int bits = 0, width = 0;
    Call call = {0};
    bool ok = PyArg_ParseTuple(arguments, "OOOOi", &source, &out, &maps[0], &maps[1], &bits) &&
              begin(&call, source, out) &&
              require(call.source.width > 1 && call.source.height > 1, "the source must be at least 2x2") &&
              require(bits >= 0 && bits <= 30, "fraction_bits must be from 0 to 30");
    for (int i = 0; i < 2 && ok; i++)
        ok = (positions[i] = hold_integers(&call, maps[i], 4, call.out.height, &width)) &&
             require(width == call.out.width, "a map must be the size of out");
    if (ok) WITHOUT_GIL(call.kernels->remap(call.source, call.out, positions[0], positions[1], bits));
    return finish(&call, ok);
}

/* A plane whose sides are multiples of `across` and `down`, in fixed point or of pixels. The first sets the depth. */
static bool hold_units(Call *call, PyObject *object, bool fixed, bool written, int across, int down, Plane *plane) {
    const Py_buffer *view = hold(call, object, PyBUF_C_CONTIGUOUS | (written ? PyBUF_WRITABLE : 0));
    if (!view || !require(BACKEND != NULL, "this processor cannot run the kernels")) return false;
    if (!call->kernels) call->kernels = view->itemsize == 2 ? &kernels_8bit : &kernels_16bit;
    int itemsize = (call->kernels == &kernels_8bit ? 1 : 2) << fixed;
    if (!require(type_of(view) && strchr(fixed ? "hil" : "BH", type_of(view)) && view->itemsize == itemsize,
                 "a plane has the wrong type") ||
        !require(view->ndim == 2 && view->len > 0 && view->len <= INT32_MAX && view->shape[0] <= MAX_SIDE &&
                     view->shape[1] <= MAX_SIDE && view->shape[0] % down == 0 && view->shape[1] % across == 0,
                 "a plane must be made of whole cells"))
        return false;
    *plane = (Plane){view->buf, view->shape[1] * itemsize, (int)view->shape[1], (int)view->shape[0], 1};
    return true;
}

static bool hold_cells(Call *call, PyObject *object, bool fixed, bool written, Plane *plane) {
    return hold_units(call, object, fixed, written, CELL_WIDTH, BLOCK_SIDE, plane);
}

/* A plane with an entry for each two of `like`, one above the other. */
static bool hold_pairs(Call *call, PyObject *object, bool written, Plane like, Plane *plane) {
    return hold_units(call, object, true, written, 1, 1, plane) &&
           require(plane->width == like.width && 2 * plane->height == like.height, "the planes' sizes do not match");
}

static bool check_size(Plane plane, Plane like, int factor) {
    return require(plane.width == factor * like.width && plane.height == factor * like.height,
                   "the planes' sizes do not match");
}

static bool check_box(Box box, Plane plane) {
    return require(0 <= box.left && box.left < box.right && box.right <= plane.width && 0 <= box.top &&
                       box.top < box.bottom && box.bottom <= plane.height && (box.left | box.right) % CELL_WIDTH == 0 &&
                       (box.top | box.bottom) % BLOCK_SIDE == 0,
                   "the box must be whole cells of the plane");
}

/* `layers` tables, one below the other, with an entry for each block of a plane. */
static const int32_t *hold_blocks(Call *call, PyObject *object, Plane plane, int layers) {
    int columns;
    const int32_t *table = hold_integers(call, object, 4, layers * (plane.height / BLOCK_SIDE), &columns);
    return table && require(columns == plane.width / BLOCK_SIDE, "a table must have an entry for each block") ? table
                                                                                                              : NULL;
}

static bool hold_vectors(Call *call, PyObject *object, Plane plane, Vectors *vectors) {
    if (!(vectors->xs = hold_blocks(call, object, plane, 2))) return false;
    vectors->ys = vectors->xs + plane.width / BLOCK_SIDE * (plane.height / BLOCK_SIDE);
    return true;
}

static bool check_writable(const Call *call) {
    return require(!call->views[call->held - 1].readonly, "a table is read-only");
}

#define BOX(box) &box.left, &box.top, &box.right, &box.bottom

static PyObject *py_halve_fixed(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *source, *out;
    Box box;
    Call call = {0};
    bool ok = PyArg_ParseTuple(arguments, "OO(iiii)", &source, &out, BOX(box)) &&
              hold_cells(&call, source, true, false, &call.source) && hold_cells(&call, out, true, true, &call.out) &&
              check_box(box, call.out);
    if (ok) WITHOUT_GIL(call.kernels->halve_fixed(call.source, call.out, box));
    return finish(&call, ok);
}

static const int16_t *hold_move_weights(Call *call, PyObject *object) {
    int steps;
    const int16_t *weights = hold_integers(call, object, 2, 1 << PHASE_BITS, &steps);
    return weights && require(steps == MOVE_STEPS, "each phase must have five weights") ? weights : NULL;
}

static PyObject *py_move_blocks(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *source, *out, *motion, *table;
    const int16_t *weights = NULL;
    Vectors vectors;
    Box box;
    Call call = {0};
    bool ok = PyArg_ParseTuple(arguments, "OO(iiii)OO", &source, &out, BOX(box), &motion, &table) &&
              hold_cells(&call, source, true, false, &call.source) && hold_cells(&call, out, true, true, &call.out) &&
              check_box(box, call.out) && hold_vectors(&call, motion, call.out, &vectors) &&
              (weights = hold_move_weights(&call, table));
    if (ok) WITHOUT_GIL(call.kernels->move_blocks(call.source, call.out, box, vectors, weights));
    return finish(&call, ok);
}

static PyObject *py_move_doubled(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *source, *out, *small, *motion, *table;
    const int16_t *weights = NULL;
    Plane halved;
    Vectors vectors;
    Box box;
    Call call = {0};
    bool ok = PyArg_ParseTuple(arguments, "OOO(iiii)OO", &source, &out, &small, BOX(box), &motion, &table) &&
              hold_cells(&call, source, true, false, &call.source) && hold_cells(&call, out, true, true, &call.out) &&
              hold_cells(&call, small, true, true, &halved) && check_size(call.out, halved, 2) &&
              check_box(box, halved) && hold_vectors(&call, motion, halved, &vectors) &&
              (weights = hold_move_weights(&call, table));
    if (ok) WITHOUT_GIL(call.kernels->move_doubled(call.source, call.out, halved, box, vectors, weights));
    return finish(&call, ok);
}

static PyObject *py_match_blocks(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *past, *current, *motion, *table;
    const int32_t *sums = NULL;
    int scale;
    Vectors vectors;
    Box box;
    Call call = {0};
    bool ok = PyArg_ParseTuple(arguments, "OO(iiii)OiO", &past, &current, BOX(box), &motion, &scale, &table) &&
              hold_cells(&call, past, true, false, &call.source) &&
              hold_cells(&call, current, true, false, &call.out) && check_box(box, call.out) &&
              hold_vectors(&call, motion, call.out, &vectors) &&
              (sums = hold_blocks(&call, table, call.out, MATCH_SUMS)) && check_writable(&call);
    if (ok) WITHOUT_GIL(call.kernels->match_blocks(call.source, call.out, box, vectors, scale, (int32_t *)sums));
    return finish(&call, ok);
}

static PyObject *py_refine_vectors(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *table, *motion;
    const int32_t *sums = NULL;
    int32_t *xs = NULL;
    int least, width, columns = 0;
    Call call = {0};
    bool ok = PyArg_ParseTuple(arguments, "OOi", &table, &motion, &least) &&
              require(BACKEND != NULL, "this processor cannot run the kernels");
    Py_ssize_t rows = ok ? PyObject_Length(motion) / 2 : 0;
    ok = !PyErr_Occurred() && require(rows <= MAX_SIDE, "there are too many vectors") &&
         (xs = (int32_t *)hold_integers(&call, motion, 4, 2 * (int)rows, &columns)) && check_writable(&call) &&
         (sums = hold_integers(&call, table, 4, MATCH_SUMS * (int)rows, &width)) &&
         require(width == columns, "the sums do not match the vectors");
    if (ok) WITHOUT_GIL(ok = kernels_8bit.refine_vectors(sums, xs, xs + rows * columns, columns, (int)rows, least));
    return finish(&call, ok);
}

static PyObject *py_measure_blocks(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *arrays[2], *chosen, *weights, *table;
    Plane planes[2];
    const int32_t *blocks = NULL, *trust = NULL;
    int64_t *out = NULL;
    int count = 0, columns;
    Call call = {0};
    bool ok = PyArg_ParseTuple(arguments, "OOOOO", &arrays[0], &arrays[1], &chosen, &weights, &table);
    for (int i = 0; i < 2 && ok; i++)
        ok = hold_units(&call, arrays[i], true, false, BLOCK_SIDE, BLOCK_SIDE, &planes[i]) &&
             check_size(planes[i], planes[0], 1);
    ok = ok && (out = (int64_t *)hold_integers(&call, table, 8, BLOCK_STATISTICS, &count)) && check_writable(&call) &&
         (blocks = hold_integers(&call, chosen, 4, count, &columns)) &&
         (trust = hold_integers(&call, weights, 4, count, &columns));
    for (int i = 0; i < count && ok; i++)
        ok = require(blocks[i] >= 0 && blocks[i] < planes[0].width / BLOCK_SIDE * (planes[0].height / BLOCK_SIDE),
                     "a block lies outside the plane");
    if (ok) WITHOUT_GIL(call.kernels->measure_blocks(planes[0], planes[1], blocks, trust, count, out));
    return finish(&call, ok);
}

static PyObject *py_widen(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *pixels, *out;
    Call call = {0};
    bool ok = PyArg_ParseTuple(arguments, "OO", &pixels, &out) && hold_units(&call, out, true, true, 1, 1, &call.out) &&
              hold_plane(&call, pixels, PyBUF_STRIDES, &call.source) &&
              require(2 * call.views[1].itemsize == call.views[0].itemsize && call.source.channels == 1 &&
                          call.source.width <= call.out.width && call.source.height <= call.out.height,
                      "the pixels must be one plane that fits in out, and half as deep");
    if (ok) WITHOUT_GIL(call.kernels->widen(call.source, call.out));
    return finish(&call, ok);
}

static PyObject *py_merge_means(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *current, *past, *trust, *means, *kept, *reach, *motion, *noise, *tolerances;
    const int32_t *allowed = NULL;
    int columns;
    Merge merge;
    Box box;
    Call call = {0};
    bool ok = PyArg_ParseTuple(arguments, "OOOOOO(iiii)OOO", &current, &past, &trust, &means, &kept, &reach, BOX(box),
                               &motion, &noise, &tolerances) &&
              hold_cells(&call, trust, true, true, &merge.trust) && check_box(box, merge.trust) &&
              hold_cells(&call, current, true, false, &merge.current) && check_size(merge.current, merge.trust, 2) &&
              hold_cells(&call, past, true, false, &merge.past) && check_size(merge.past, merge.trust, 2) &&
              hold_cells(&call, means, true, true, &merge.means) && check_size(merge.means, merge.trust, 2) &&
              hold_pairs(&call, kept, true, merge.means, &merge.kept) &&
              hold_pairs(&call, reach, true, merge.means, &merge.reach) &&
              hold_vectors(&call, motion, merge.means, &merge.vectors) &&
              (merge.noise = hold_blocks(&call, noise, merge.means, 1)) &&
              (allowed = hold_integers(&call, tolerances, 4, sizeof(Tolerances) / sizeof *allowed, &columns));
    if (ok) memcpy(&merge.allowed, allowed, sizeof merge.allowed);
    if (ok) WITHOUT_GIL(ok = call.kernels->merge_means(&merge, box));
    return finish(&call, ok);
}

static PyObject *py_smooth_means(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *means, *table, *pixels;
    Plane reach;
    int unrounded = 0;
    Box box;
    Call call = {0};
    bool ok = PyArg_ParseTuple(arguments, "OOO(iiii)|p", &means, &table, &pixels, BOX(box), &unrounded) &&
              hold_cells(&call, means, true, false, &call.source) &&
              hold_pairs(&call, table, false, call.source, &reach) &&
              hold_cells(&call, pixels, unrounded, true, &call.out) && check_size(call.out, call.source, 1) &&
              check_box(box, call.out);
    if (ok) WITHOUT_GIL(call.kernels->smooth_means(call.source, reach, call.out, box, unrounded));
    return finish(&call, ok);
}

static PyObject *py_merge_detail(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *arrays[4], *table = Py_None;
    Plane planes[4];
    const int16_t *slopes = NULL;
    int alone, again, columns;
    Box box;
    Call call = {0};
    bool ok = PyArg_ParseTuple(arguments, "OOOO(iiii)pp|O", &arrays[0], &arrays[1], &arrays[2], &arrays[3], BOX(box),
                               &alone, &again, &table) &&
              hold_cells(&call, arrays[0], true, false, &planes[0]) && check_box(box, planes[0]) &&
              hold_pairs(&call, arrays[1], false, planes[0], &planes[1]);
    for (int i = 2; i < 4 && ok; i++)
        ok = hold_cells(&call, arrays[i], i == 2, true, &planes[i]) && check_size(planes[i], planes[0], 2);
    if (ok && table != Py_None)
        ok = (slopes = hold_integers(&call, table, 2, 2, &columns)) &&
             require(columns == SLOPES, "a table has the wrong shape");
    if (ok)
        WITHOUT_GIL(call.kernels->merge_detail(planes[0], planes[1], planes[2], planes[3], box, alone, again, slopes));
    return finish(&call, ok);
}

static PyObject *py_add_detail(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *detail, *out;
    Call call = {0};
    bool ok = PyArg_ParseTuple(arguments, "OO", &detail, &out) && begin(&call, detail, out) &&
              check_size(call.source, call.out, 1);
    if (ok) WITHOUT_GIL(call.kernels->add_detail(call.source, call.out));
    return finish(&call, ok);
}

/* A table with `columns` for each level of the source, which is the call's first buffer. */
static bool hold_curve(Call *call, PyObject *object, int itemsize, int columns, Curve *curve) {
    const Py_buffer *view = hold(call, object, PyBUF_C_CONTIGUOUS);
    if (!view || !require(BACKEND != NULL, "this processor cannot run the kernels") ||
        !require(type_of(view) && strchr("BHil", type_of(view)) && view->itemsize == itemsize,
                 "a table has the wrong type"))
        return false;
    Py_ssize_t entries = view->len / itemsize / columns;
    *curve = (Curve){view->buf, (int)entries - 1, call->views[0].itemsize == 2};
    return require(entries >= 256 && entries <= MAX_SIDE && view->shape[0] == entries, "a table has the wrong shape");
}

/* Two planes of one size, with so many channels. Their depths may differ. */
static bool hold_toned(Call *call, PyObject *const objects[2], int fewest, int most, Plane *source, Plane *out) {
    return hold_plane(call, objects[0], PyBUF_STRIDES, source) &&
           hold_plane(call, objects[1], PyBUF_STRIDES | PyBUF_WRITABLE, out) && check_size(*source, *out, 1) &&
           require(source->channels == out->channels && out->channels >= fewest && out->channels <= most,
                   "a plane has the wrong number of channels");
}

static PyObject *py_look_up(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *planes[2], *table;
    Curve curve;
    Call call = {0};
    bool ok = PyArg_ParseTuple(arguments, "OOO", &planes[0], &planes[1], &table) &&
              hold_toned(&call, planes, 1, 1, &call.source, &call.out) &&
              require(call.views[1].itemsize <= call.views[0].itemsize, "out must be no deeper than the source") &&
              hold_curve(&call, table, (int)call.views[1].itemsize, 1, &curve);
    call.kernels = &kernels_8bit;
    if (ok && curve.deep) WITHOUT_GIL(look_up(call.source, call.out, curve, call.views[1].itemsize == 2));
    else if (ok) WITHOUT_GIL(widest(&call)->look_up_bytes(call.source, call.out, curve.entries));
    return finish(&call, ok);
}

static PyObject *py_tone_chroma(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *planes[2][2], *guide, *table;
    Plane source[2], out[2], luma;
    int across, down, peak;
    Curve curve;
    Call call = {0};
    bool ok = PyArg_ParseTuple(arguments, "(OO)(OO)OO(ii)i", &planes[0][0], &planes[1][0], &planes[0][1], &planes[1][1],
                               &guide, &table, &across, &down, &peak) &&
              hold_plane(&call, guide, PyBUF_STRIDES, &luma) &&
              require(luma.channels == 1, "a plane has the wrong number of channels") &&
              require((across == 1 || across == 2) && (down == 1 || down == 2), "a pitch must be 1 or 2");
    for (int i = 0; i < 2 && ok; i++)
        ok = hold_toned(&call, planes[i], 1, 1, &source[i], &out[i]) && check_size(out[i], out[0], 1) &&
             require(call.views[2 * i + 1].itemsize == call.views[0].itemsize, "chroma must have the type of luma") &&
             require(call.views[2 * i + 2].itemsize == 1 && peak == 255, "out must have 8 bits");
    ok = ok && hold_curve(&call, table, 4, 1, &curve);
    if (ok) WITHOUT_GIL(tone_chroma(source, out, luma, curve, across, down));
    return finish(&call, ok);
}

static PyObject *py_tone_rgb(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *planes[2], *table;
    int peak;
    Curve curve;
    Call call = {0};
    bool ok = PyArg_ParseTuple(arguments, "OOOi", &planes[0], &planes[1], &table, &peak) &&
              hold_toned(&call, planes, 3, 4, &call.source, &call.out) &&
              require(call.views[1].itemsize == 1 && peak == 255, "out must have 8 bits") &&
              hold_curve(&call, table, 4, 2, &curve);
    if (ok) WITHOUT_GIL(tone_rgb(call.source, call.out, curve));
    return finish(&call, ok);
}

static PyObject *py_refine(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *source, *out, *table;
    const int32_t *network = NULL;
    int left, top, columns = 0;
    Call call = {0};
    bool ok = PyArg_ParseTuple(arguments, "OOiiO", &source, &out, &left, &top, &table) && begin(&call, source, out) &&
              check_place(left, top) && (network = hold_integers(&call, table, 4, NETWORK_OUTPUTS, &columns)) &&
              require(columns == NETWORK_COLUMNS, "a table has the wrong shape");
    if (!ok) return finish(&call, false);
    Refine *refine = call.kernels == &kernels_8bit ? refine_8bit : refine_16bit;
#ifdef HAS_DOT_PRODUCT
    if (refine == refine_8bit && HAS_DOT_PRODUCT) refine = refine_dot;
#elif defined(__x86_64__)
    if (refine == refine_8bit && uses_avx512) refine = refine_avx512;
#endif
    WITHOUT_GIL(ok = refine(call.source, call.out, left, top, network));
    return finish(&call, ok);
}

#define GAIN_CURVE(c) &c.black, &c.white, &c.offset, &c.peak

static bool hold_gain_curve(const Call *call, PyObject *bends, GainCurve *curve) {
    int peak = curve->peak;
    if (!require(0 <= curve->black && curve->black <= curve->white && curve->white <= peak &&
                     peak < 1 << 8 * call->views[0].itemsize && 0 <= curve->offset && curve->offset <= peak,
                 "the curve is out of range"))
        return false;
    curve->bends = NULL;
    if (!PyBytes_Size(bends)) return true;
    curve->bends = (const void *)PyBytes_AsString(bends);
    if (!require(PyBytes_Size(bends) == 2 * sizeof(Bend) && peak >= 255 && !(peak & (peak + 1)),
                 "a curve has two bends, for samples of 8 bits or more"))
        return false;
    for (int i = 0; i < 2 * BEND_SEGMENTS; i++) {
        const Bend *bend = &curve->bends[i % 2];
        int end = bend->starts[i / 2] + bend->rises[i / 2];
        if (!require(INT8_MIN <= end && end <= INT8_MAX, "a bend goes too far")) return false;
    }
    return true;
}

static bool hold_gains(Call *call, PyObject *object, Plane plane, Gains *gains) {
    int columns, rows = PyObject_Length(object) == 1 ? 1 : plane.height;
    if (PyErr_Occurred() || !(gains->excess = hold_integers(call, object, 2 * call->views[0].itemsize, rows, &columns)))
        return false;
    gains->pitch = rows > 1 ? columns : 0;
    return require(columns == plane.width * plane.channels && columns >= LEAST_GAINS_WIDTH,
                   "a table must have a gain for each sample, and at least 32 in a row");
}

static PyObject *py_apply_gains(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *source, *out, *table, *bends;
    Gains gains;
    GainCurve curve;
    Call call = {0};
    bool ok = PyArg_ParseTuple(arguments, "OOO(iiiiS)", &source, &out, &table, GAIN_CURVE(curve), &bends) &&
              begin(&call, source, out) && check_size(call.source, call.out, 1) &&
              hold_gain_curve(&call, bends, &curve) && hold_gains(&call, table, call.out, &gains);
    if (ok) WITHOUT_GIL(widest(&call)->apply_gains(call.source, call.out, gains, curve));
    return finish(&call, ok);
}

static PyObject *py_apply_yuv_gains(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *from[3], *to[3], *tables[4], *bends;
    Plane source[3], out[3];
    Gains gains[4];
    GainCurve curve;
    YuvWeights w;
    Call call = {0};
    bool ok =
        PyArg_ParseTuple(arguments, "(OOO)(OOO)(OOOO)(iiiiS)(iiiiiiii)", &from[0], &from[1], &from[2], &to[0], &to[1],
                         &to[2], &tables[0], &tables[1], &tables[2], &tables[3], GAIN_CURVE(curve), &bends, &w.red,
                         &w.blue, &w.red_of_v, &w.green_of_u, &w.green_of_v, &w.blue_of_u, &w.u_of_blue, &w.v_of_red);
    for (int i = 0; i < 3 && ok; i++) {
        ok = begin(&call, from[i], to[i]) && check_size(call.source, call.out, 1) &&
             require(call.out.channels == 1 && call.views[2 * i].itemsize == call.views[0].itemsize &&
                         call.views[2 * i + 1].itemsize == call.views[0].itemsize,
                     "the planes must have one channel, of the same type") &&
             (!i || check_size(out[0], call.out, 2));
        source[i] = call.source, out[i] = call.out;
    }
    for (int i = 0; i < 4 && ok; i++) ok = hold_gains(&call, tables[i], out[i > 0], &gains[i]);
    ok = ok && hold_gain_curve(&call, bends, &curve);
    if (ok) WITHOUT_GIL(widest(&call)->apply_yuv_gains(source, out, gains, curve, w));
    return finish(&call, ok);
}

/* So many contiguous samples of this type, in any shape. */
static const void *hold_samples(Call *call, PyObject *object, char type, Py_ssize_t count) {
    const Py_buffer *view = hold(call, object, PyBUF_C_CONTIGUOUS);
    return view && require(type_of(view) == type && view->len / view->itemsize == count,
                           "a table has the wrong type or length")
               ? view->buf
               : NULL;
}

static PyObject *py_subtract_light(PyObject *Py_UNUSED(module), PyObject *arguments) {
    PyObject *source, *out, *arrays[3];
    const void *dark = NULL, *light = NULL, *levels = NULL;
    Call call = {0};
    bool ok = PyArg_ParseTuple(arguments, "OOOOO", &source, &out, &arrays[0], &arrays[1], &arrays[2]) &&
              begin(&call, source, out) && check_size(call.source, call.out, 1) &&
              (dark = hold_samples(&call, arrays[0], 'H', call.views[0].len / call.views[0].itemsize)) &&
              (light = hold_samples(&call, arrays[1], 'H', 1 << 8 * call.views[0].itemsize)) &&
              (levels = hold_samples(&call, arrays[2], type_of(&call.views[0]), LIGHT_LEVELS));
    if (ok) WITHOUT_GIL(widest(&call)->subtract_light(call.source, call.out, dark, light, levels));
    return finish(&call, ok);
}

static PyObject *py_backend(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(arguments)) {
    return Py_BuildValue("z", BACKEND);
}

static PyObject *py_allow_avx512(PyObject *Py_UNUSED(module), PyObject *allowed) {
    uses_avx512 = allowed == Py_True && HAS_AVX512;
    return PyBool_FromLong(uses_avx512);
}

static PyMethodDef methods[] = {
    {"filter_fast", py_filter_fast, METH_VARARGS, NULL},
    {"filter_precise", py_filter_precise, METH_VARARGS, NULL},
    {"bin_blocks", py_bin_blocks, METH_VARARGS, NULL},
    {"smooth_chroma", py_smooth_chroma, METH_VARARGS, NULL},
    {"halve", py_halve, METH_VARARGS, NULL},
    {"double_directed", py_double_directed, METH_VARARGS, NULL},
    {"double_and_filter", py_double_and_filter, METH_VARARGS, NULL},
    {"confine_doubled", py_confine_doubled, METH_VARARGS, NULL},
    {"double_bilinear", py_double_bilinear, METH_VARARGS, NULL},
    {"remap", py_remap, METH_VARARGS, NULL},
    {"halve_fixed", py_halve_fixed, METH_VARARGS, NULL},
    {"move_blocks", py_move_blocks, METH_VARARGS, NULL},
    {"move_doubled", py_move_doubled, METH_VARARGS, NULL},
    {"match_blocks", py_match_blocks, METH_VARARGS, NULL},
    {"refine_vectors", py_refine_vectors, METH_VARARGS, NULL},
    {"measure_blocks", py_measure_blocks, METH_VARARGS, NULL},
    {"widen", py_widen, METH_VARARGS, NULL},
    {"merge_means", py_merge_means, METH_VARARGS, NULL},
    {"smooth_means", py_smooth_means, METH_VARARGS, NULL},
    {"merge_detail", py_merge_detail, METH_VARARGS, NULL},
    {"add_detail", py_add_detail, METH_VARARGS, NULL},
    {"look_up", py_look_up, METH_VARARGS, NULL},
    {"tone_chroma", py_tone_chroma, METH_VARARGS, NULL},
    {"tone_rgb", py_tone_rgb, METH_VARARGS, NULL},
    {"refine", py_refine, METH_VARARGS, NULL},
    {"apply_gains", py_apply_gains, METH_VARARGS, NULL},
    {"apply_yuv_gains", py_apply_yuv_gains, METH_VARARGS, NULL},
    {"subtract_light", py_subtract_light, METH_VARARGS, NULL},
    {"backend", py_backend, METH_NOARGS, "The instruction set in use, or None if this processor lacks it."},
    {"allow_avx512", py_allow_avx512, METH_O, "Say whether it may be used, and learn whether it will be."},
    {0},
};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "edge.core._native", .m_methods = methods};

PyMODINIT_FUNC PyInit__native(void) { return PyModuleDef_Init(&definition); }
