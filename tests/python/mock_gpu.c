/* An OpenCL library that passes the installed devices off as GPUs, and gives them a GPU's faults.
 *
 * MOCK_LAUNCHES: it runs so many launches of MOCK_LARGE work-items or more, and refuses the rest.
 * MOCK_GROUP: every kernel's own limit on its work-groups.
 *
 * Every other function is found in the real library, which this one is linked to.
 */
#include <dlfcn.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>

#define REAL(name) ((__typeof__(&name))dlsym(dlopen("libOpenCL.so.1", RTLD_NOW), #name))

enum { DEVICE_TYPE = 0x1000, TYPE_GPU = 4, KERNEL_WORK_GROUP_SIZE = 0x11B0 };
enum { OUT_OF_RESOURCES = -5, INVALID_WORK_GROUP_SIZE = -54 };

static size_t setting(const char *name) {
    const char *text = getenv(name);
    return text ? strtoul(text, NULL, 10) : SIZE_MAX;
}

int clGetDeviceInfo(void *device, unsigned what, size_t size, void *value, size_t *written) {
    int status = REAL(clGetDeviceInfo)(device, what, size, value, written);
    if (status == 0 && value && what == DEVICE_TYPE) *(uint64_t *)value = TYPE_GPU;
    return status;
}

int clGetKernelWorkGroupInfo(void *kernel, void *device, unsigned what, size_t size, void *value, size_t *written) {
    int status = REAL(clGetKernelWorkGroupInfo)(kernel, device, what, size, value, written);
    size_t *most = value;
    if (status == 0 && most && what == KERNEL_WORK_GROUP_SIZE && *most > setting("MOCK_GROUP")) {
        *most = setting("MOCK_GROUP");
    }
    return status;
}

int clEnqueueNDRangeKernel(void *queue, void *kernel, unsigned axes, const size_t *offset, const size_t *total,
                           const size_t *group, unsigned waits, void *const *events, void **event) {
    static atomic_size_t launches;
    if (*group > setting("MOCK_GROUP")) return INVALID_WORK_GROUP_SIZE;
    if (*total >= setting("MOCK_LARGE") && launches++ >= setting("MOCK_LAUNCHES")) return OUT_OF_RESOURCES;
    return REAL(clEnqueueNDRangeKernel)(queue, kernel, axes, offset, total, group, waits, events, event);
}
