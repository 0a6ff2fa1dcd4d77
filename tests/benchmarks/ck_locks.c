#include "ck_locks.h"

#include <ck_spinlock.h>

static _Alignas(64) ck_spinlock_ticket_t ticket;
static _Alignas(64) ck_spinlock_mcs_t queue;
static struct {
  _Alignas(64) ck_spinlock_mcs_context_t node;
} waiters[64];

void kit_ticket_lock(int self) {
  (void)self;
  ck_spinlock_ticket_lock(&ticket);
}

void kit_ticket_unlock(int self) {
  (void)self;
  ck_spinlock_ticket_unlock(&ticket);
}

void kit_mcs_lock(int self) { ck_spinlock_mcs_lock(&queue, &waiters[self].node); }

void kit_mcs_unlock(int self) { ck_spinlock_mcs_unlock(&queue, &waiters[self].node); }
