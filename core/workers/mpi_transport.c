#include "mpi_transport.h"

#include <mpi.h>
#include <stdlib.h>

static int join(int* rank, int* size) {
  int level = 0;
  MPI_Init_thread(NULL, NULL, MPI_THREAD_SERIALIZED, &level);
  MPI_Comm_rank(MPI_COMM_WORLD, rank);
  MPI_Comm_size(MPI_COMM_WORLD, size);
  return level >= MPI_THREAD_SERIALIZED;
}

static void leave(void) { MPI_Finalize(); }

static void* send_bytes(int rank, int tag, const char* bytes, int count) {
  MPI_Request* request = malloc(sizeof(MPI_Request));
  if (!request) MPI_Abort(MPI_COMM_WORLD, 1);
  MPI_Isend(bytes, count, MPI_BYTE, rank, tag, MPI_COMM_WORLD, request);
  return request;
}

static int sent(void* sending) {
  int done = 0;
  MPI_Test(sending, &done, MPI_STATUS_IGNORE);
  if (done) free(sending);
  return done;
}

static int arrived(int* rank, int tag) {
  int found = 0, count = -1;
  MPI_Status status;
  /* A probe that finds nothing makes Open MPI look at the network, so only the next can see the result. */
  for (int look = 0; look < 2 && !found; ++look)
    MPI_Iprobe(*rank < 0 ? MPI_ANY_SOURCE : *rank, tag, MPI_COMM_WORLD, &found, &status);
  if (!found) return -1;
  *rank = status.MPI_SOURCE;
  MPI_Get_count(&status, MPI_BYTE, &count);
  return count;
}

static void receive(int rank, int tag, char* bytes, int count) {
  MPI_Recv(bytes, count, MPI_BYTE, rank, tag, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
}

__attribute__((visibility("default")))
const ergode_mpi_transport ergode_mpi = {join, leave, send_bytes, sent, arrived, receive};
