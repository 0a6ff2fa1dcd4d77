/* One ticket lock and one MCS lock of Concurrency Kit, for up to 64 threads. */
#pragma once

#ifdef __cplusplus
extern "C" {
#endif

void kit_ticket_lock(int self);
void kit_ticket_unlock(int self);
void kit_mcs_lock(int self);
void kit_mcs_unlock(int self);

#ifdef __cplusplus
}
#endif
