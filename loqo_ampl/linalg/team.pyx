"""Interruption and threads for kernels that run without the GIL."""

from cpython.exc cimport PyErr_CheckSignals

from collections.abc import Callable

Poll = Callable[[], object]

cdef extern from "pythread.h" nogil:
    ctypedef void* Lock "PyThread_type_lock"
    Lock PyThread_allocate_lock()
    void PyThread_free_lock(Lock)
    int PyThread_acquire_lock(Lock, int wait)
    int PyThread_acquire_lock_timed(Lock, long long microseconds, int interruptible)
    void PyThread_release_lock(Lock)
    unsigned long PyThread_start_new_thread(void (*)(void*) noexcept nogil, void*)
    unsigned long PyThread_get_thread_ident()
    unsigned long PYTHREAD_INVALID_THREAD_ID

cdef enum:
    POLL_MICROSECONDS = 10000


cdef class Watch:
    """Calls `poll` now and then on behalf of a kernel, and keeps what it raises until the kernel is out."""

    def __init__(self, poll):
        self.poll = poll
        self.owner = PyThread_get_thread_ident()

    cdef bint stop(self, double nanoseconds) noexcept nogil:
        """Whether to give up, after about so much more work. Any thread may ask; only the owner polls."""
        if self.stopped or PyThread_get_thread_ident() != self.owner:
            return self.stopped
        self.elapsed += nanoseconds
        if self.elapsed >= 1e3 * POLL_MICROSECONDS:
            self.elapsed = 0
            with gil:
                try:
                    PyErr_CheckSignals()
                    if self.poll is not None:
                        self.poll()
                except BaseException as error:
                    self.error, self.stopped = error, True
        return self.stopped

    cdef int finish(self) except -1:
        """Raise what `poll` raised, if anything, and be ready for another kernel."""
        error, self.error, self.stopped = self.error, None, False
        if error is not None:
            raise error
        return 0


cdef struct Queue:
    Task task
    void* context
    void* watch
    Lock lock
    int taken, count

cdef struct Member:
    Queue* queue
    Lock running
    int number


cdef void drain(Queue* queue, int worker) noexcept nogil:
    cdef int index
    while not (<Watch>queue.watch).stopped:
        PyThread_acquire_lock(queue.lock, True)
        index = queue.taken
        queue.taken += 1
        PyThread_release_lock(queue.lock)
        if index >= queue.count:
            return
        queue.task(queue.context, index, worker)


cdef void serve(void* member) noexcept nogil:
    drain((<Member*>member).queue, (<Member*>member).number)
    PyThread_release_lock((<Member*>member).running)


cdef bint start(Member* member) noexcept nogil:
    member.running = PyThread_allocate_lock()
    if member.running == NULL:
        return False
    PyThread_acquire_lock(member.running, True)
    if PyThread_start_new_thread(serve, member) != PYTHREAD_INVALID_THREAD_ID:
        return True
    PyThread_free_lock(member.running)
    return False


cdef void run_tasks(Task task, void* context, int count, int threads, Watch watch) noexcept nogil:
    """Call task(context, index, worker) for each index below count, unless the watch stops.

    The caller is worker 0. The others live for this call alone, so that nothing idles, spins or has to
    survive a fork. If the system refuses a thread, the rest do its share.
    """
    cdef Member[MAX_THREADS] members
    cdef Queue queue = Queue(task, context, <void*>watch, NULL, 0, count)
    cdef int index, started = 1
    threads = min(threads, count, <int>MAX_THREADS)
    if threads > 1:
        queue.lock = PyThread_allocate_lock()
    if queue.lock == NULL:
        for index in range(count):
            if not watch.stopped:
                task(context, index, 0)
        return
    while started < threads:
        members[started] = Member(&queue, NULL, started)
        if not start(&members[started]):
            break
        started += 1
    drain(&queue, 0)
    for index in range(1, started):
        while not PyThread_acquire_lock_timed(members[index].running, POLL_MICROSECONDS, False):
            watch.stop(1e3 * POLL_MICROSECONDS)
        PyThread_free_lock(members[index].running)
    PyThread_free_lock(queue.lock)
