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

/* Far above edge's own limits, and low enough that no index overflows an int. */
enum { MAX_SIDE = 1 << 24, MAX_KERNEL_SIDE = 255 };

/* The buffers that one call holds, and its two planes. */
typedef struct {
    Py_buffer views[6];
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

/* A contiguous array of signed integers with `rows` rows, whose length is given back; a vector is one column. */
static const void *hold_integers(Call *call, PyObject *object, int itemsize, int rows, int *columns) {
    const Py_buffer *view = hold(call, object, PyBUF_C_CONTIGUOUS);
    if (!view ||
        !require(type_of(view) && strchr("hil", type_of(view)) && view->itemsize == itemsize,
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

static PyObject *filter(PyObject *arguments, bool fast) {
    PyObject *source, *out, *columns[2], *rows[2];
    Table across, down;
    int down_first = true, itemsize = fast ? 2 : 4;
    Call call = {0};
    bool ok = PyArg_ParseTuple(arguments, fast ? "OO(OOi)(OOi)p" : "OO(OOi)(OOi)", &source, &out, &columns[0],
                               &columns[1], &across.origin, &rows[0], &rows[1], &down.origin, &down_first) &&
              begin(&call, source, out) &&
              hold_table(&call, columns, itemsize, call.out.width, call.source.width, &across) &&
              hold_table(&call, rows, itemsize, call.out.height, call.source.height, &down);
    if (ok && fast) WITHOUT_GIL(ok = call.kernels->filter_fast(call.source, call.out, across, down, down_first));
    else if (ok) WITHOUT_GIL(ok = call.kernels->filter_precise(call.source, call.out, across, down));
    return finish(&call, ok);
}

static PyObject *py_filter_fast(PyObject *Py_UNUSED(module), PyObject *arguments) { return filter(arguments, true); }
static PyObject *py_filter_precise(PyObject *Py_UNUSED(module), PyObject *arguments) {
    return filter(arguments, false);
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
    if (ok) WITHOUT_GIL(ok = call.kernels->double_directed(call.source, call.out, left, top, sharp, crossed));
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

static PyObject *py_backend(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(arguments)) {
    return Py_BuildValue("z", BACKEND);
}

static PyMethodDef methods[] = {
    {"filter_fast", py_filter_fast, METH_VARARGS, NULL},
    {"filter_precise", py_filter_precise, METH_VARARGS, NULL},
    {"bin_blocks", py_bin_blocks, METH_VARARGS, NULL},
    {"halve", py_halve, METH_VARARGS, NULL},
    {"double_directed", py_double_directed, METH_VARARGS, NULL},
    {"double_bilinear", py_double_bilinear, METH_VARARGS, NULL},
    {"remap", py_remap, METH_VARARGS, NULL},
    {"backend", py_backend, METH_NOARGS, "The instruction set in use, or None if this processor lacks it."},
    {0},
};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "edge.core._native", .m_methods = methods};

PyMODINIT_FUNC PyInit__native(void) { return PyModuleDef_Init(&definition); }
