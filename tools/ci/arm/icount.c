/* TCG plugin (plugin API 1, QEMU 7.2). Counts guest instructions; a system call whose first
   argument is MARK stores the total in the file $ICOUNT_FILE. Exact for one running thread. */
#include <fcntl.h>
#include <stdint.h>
#include <stdlib.h>
#include <unistd.h>
#define MARK 0x7ffc0de5
int qemu_plugin_version = 1;
size_t qemu_plugin_tb_n_insns(const void *);
void qemu_plugin_register_vcpu_tb_exec_inline(void *, int, void *, uint64_t);
void qemu_plugin_register_vcpu_tb_trans_cb(uint64_t, void *);
void qemu_plugin_register_vcpu_syscall_cb(uint64_t, void *);
static uint64_t total;
static int fd;
static void translated(uint64_t id, void *tb) {
    qemu_plugin_register_vcpu_tb_exec_inline(tb, 0, &total, qemu_plugin_tb_n_insns(tb));
}
static void called(uint64_t id, unsigned cpu, int64_t number, uint64_t first) {
    if (first == MARK && pwrite(fd, &total, sizeof total, 0) < 0) abort();
}
int qemu_plugin_install(uint64_t id, const void *info, int argc, char **argv) {
    const char *path = getenv("ICOUNT_FILE");
    if (!path || (fd = open(path, O_WRONLY | O_CLOEXEC)) < 0) return -1;
    qemu_plugin_register_vcpu_tb_trans_cb(id, translated);
    qemu_plugin_register_vcpu_syscall_cb(id, called);
    return 0;
}
