// SPDX-License-Identifier: GPL-2.0-only
/*
 * Waiting. Whoever changes a register looks at the waiters' conditions, and
 * wakes only those whose condition holds. A timer does the same for a writer
 * that was stopped between its store to the mapping and its wake-up call.
 *
 * A sleeper leaves the list as soon as its condition is seen to hold, so that
 * writers stop calling in before it has even run. An armed descriptor stays,
 * since an edge-triggered poller never comes back to ask for the next change.
 */
#include <linux/hrtimer.h>
#include <linux/poll.h>
#include <linux/time_namespace.h>

#include "participant.h"

/*
 * Users decide how much there is to recheck, and it can take longer than its
 * period. So it is done by one task that can give way, and not in a softirq.
 */
static struct workqueue_struct *rechecks;

int cns_rechecks_init(void)
{
	rechecks = alloc_ordered_workqueue("consensus-recheck", 0);
	return rechecks ? 0 : -ENOMEM;
}

void cns_rechecks_exit(void)
{
	destroy_workqueue(rechecks);
}

/* One pass over the waiters searches the seats once, however many ask. */
struct pass {
	bool searched;
	bool vacant;
};

static bool is_vacant(const struct cns_waiter *waiter, struct pass *pass)
{
	if (waiter->index != CONSENSUS_ANY_SEAT)
		return cns_seat_owner(waiter->bank, waiter->index) <
		       CONSENSUS_OWNER_FIRST;
	if (!pass->searched)
		pass->vacant = cns_seats_vacant(waiter->bank);
	pass->searched = true;
	return pass->vacant;
}

static bool look_in_pass(struct cns_waiter *waiter, struct pass *pass)
{
	u64 owner;

	switch (waiter->until) {
	case CONSENSUS_UNTIL_VACANT:
		waiter->held = is_vacant(waiter, pass);
		break;
	case CONSENSUS_UNTIL_LOST:
		owner = cns_seat_owner(waiter->bank, waiter->index);
		waiter->held = !waiter->from || owner != waiter->from;
		break;
	default:
		waiter->stamp = cns_stamp(waiter->bank, waiter->index);
		waiter->held = waiter->stamp != waiter->from;
	}
	return waiter->held;
}

static bool look(struct cns_waiter *waiter)
{
	struct pass pass = {};

	return look_in_pass(waiter, &pass);
}

/* Precedes every look after which somebody sleeps on. */
static void announce(struct cns_object *object)
{
	lockdep_assert_held(&object->lock);
	WRITE_ONCE(object->control->sleepers, 1);
	/*
	 * Orders sleepers and nr_waiters before the look at a register. Writers
	 * have a full barrier between the register and their look at either.
	 */
	smp_mb();
	if (!(object->flags & CONSENSUS_SEALED) &&
	    !delayed_work_pending(&object->recheck))
		queue_delayed_work(rechecks, &object->recheck,
				   msecs_to_jiffies(CONSENSUS_RECHECK_MS));
}

static void enlist(struct cns_object *object, struct cns_waiter *waiter)
{
	list_add_tail(&waiter->node, &object->waiters);
	WRITE_ONCE(object->nr_waiters, object->nr_waiters + 1);
	announce(object);
}

static void delist(struct cns_object *object, struct cns_waiter *waiter)
{
	lockdep_assert_held(&object->lock);
	if (list_empty(&waiter->node))
		return;
	/* Orders the outcome before the removal; pairs with was_woken(). */
	list_del_init_careful(&waiter->node);
	WRITE_ONCE(object->nr_waiters, object->nr_waiters - 1);
	if (!object->nr_waiters)
		WRITE_ONCE(object->control->sleepers, 0);
}

static void wake_pollers(struct cns_participant *p)
{
	wake_up_interruptible_poll(&p->pollers, EPOLLIN | EPOLLRDNORM);
}

/* The timer, which knows of no change, tells pollers nothing twice. */
static void wake_waiters(struct cns_object *object, bool changed)
{
	struct cns_waiter *waiter, *next;
	struct pass pass = {};

	announce(object);
	list_for_each_entry_safe(waiter, next, &object->waiters, node) {
		bool held = waiter->held;
		u64 stamp = waiter->stamp;

		if (!look_in_pass(waiter, &pass))
			continue;
		if (waiter->task) {
			delist(object, waiter);
			wake_up_process(waiter->task);
		} else if (changed || !held || stamp != waiter->stamp) {
			wake_pollers(container_of(
				waiter, struct cns_participant, armed));
		}
	}
}

static void wake(struct cns_object *object, bool changed)
{
	unsigned long flags;

	spin_lock_irqsave(&object->lock, flags);
	if (object->nr_waiters)
		wake_waiters(object, changed);
	else
		WRITE_ONCE(object->control->sleepers, 0);
	spin_unlock_irqrestore(&object->lock, flags);
}

void cns_wake(struct cns_object *object)
{
	wake(object, true);
}

static void recheck(struct work_struct *work)
{
	wake(container_of(work, struct cns_object, recheck.work), false);
}

void cns_waiters_init(struct cns_object *object)
{
	INIT_LIST_HEAD(&object->waiters);
	INIT_DELAYED_WORK(&object->recheck, recheck);
}

u32 cns_waiters_count(struct cns_object *object)
{
	struct cns_waiter *waiter;
	u32 count = 0;

	spin_lock_irq(&object->lock);
	list_for_each_entry(waiter, &object->waiters, node)
		count += waiter->task || !cns_process_exited(waiter->process);
	spin_unlock_irq(&object->lock);
	return count;
}

static int check_until(const struct cns_bank *bank,
		       const struct consensus_condition *condition)
{
	if (condition->reserved || condition->until > CONSENSUS_UNTIL_LOST)
		return -EINVAL;
	if (!bank)
		return -ERANGE;
	if (condition->until == CONSENSUS_UNTIL_CHANGED)
		return 0;
	if (bank->spec->kind != CONSENSUS_SEATS)
		return -EOPNOTSUPP;
	return condition->stamp ? -EINVAL : 0;
}

/* Turns a condition into a waiter that no longer depends on who looks. */
static int prepare(struct cns_participant *p, struct cns_waiter *waiter,
		   const struct consensus_condition *condition)
{
	const struct cns_bank *bank = cns_bank_at(p->object, condition->bank);
	int err = check_until(bank, condition);

	if (err)
		return err;
	*waiter = (struct cns_waiter){
		.bank = bank,
		.index = condition->index,
		.until = condition->until,
		.from = condition->stamp,
	};
	if (waiter->until == CONSENSUS_UNTIL_VACANT &&
	    waiter->index == CONSENSUS_ANY_SEAT)
		return 0;
	if (!cns_index_valid(bank, &waiter->index))
		return -ERANGE;

	if (waiter->until == CONSENSUS_UNTIL_LOST) {
		if (!cns_is_caller(p))
			return -EPERM;
		waiter->from = p->id;
	} else if (bank->spec->kind == CONSENSUS_ANONYMOUS) {
		const u16 *view = cns_view_of(p, bank);

		if (IS_ERR(view))
			return PTR_ERR(view);
		waiter->index = cns_view_index(bank, view, waiter->index);
	}
	return 0;
}

/* The nanoseconds until @deadline, which is in the caller's time namespace. */
static s64 time_left(s64 deadline)
{
	struct timespec64 now;

	if (deadline <= 0)
		return 0;
	ktime_get_ts64(&now);
	timens_add_monotonic(&now);
	return deadline - timespec64_to_ns(&now);
}

static bool was_woken(const struct cns_waiter *waiter)
{
	return list_empty_careful(&waiter->node);
}

/* Returns why it stopped, which matters only if the condition does not hold. */
static int sleep_until(const struct cns_waiter *waiter, ktime_t *expires)
{
	for (;;) {
		set_current_state(TASK_INTERRUPTIBLE);
		if (was_woken(waiter) || signal_pending(current))
			break;
		if (!schedule_hrtimeout_range(expires, current->timer_slack_ns,
					      HRTIMER_MODE_ABS))
			return -ETIMEDOUT;
	}
	__set_current_state(TASK_RUNNING);
	/* A handler gives EINTR; after a mere stop the call starts again. */
	return -ERESTARTNOHAND;
}

static int block(struct cns_object *object, struct cns_waiter *waiter,
		 s64 deadline)
{
	s64 left = time_left(deadline);
	ktime_t expires;
	int err = 0;

	if (left <= 0)
		return -ETIMEDOUT;
	expires = ktime_add_safe(ktime_get(), left);
	waiter->task = current;

	spin_lock_irq(&object->lock);
	enlist(object, waiter);
	if (!look(waiter)) {
		spin_unlock_irq(&object->lock);
		err = sleep_until(waiter, deadline == CONSENSUS_FOREVER ?
						  NULL :
						  &expires);
		/* This also waits for a waker to have done with @waiter. */
		spin_lock_irq(&object->lock);
		if (waiter->held || look(waiter))
			err = 0;
	}
	delist(object, waiter);
	spin_unlock_irq(&object->lock);
	return err;
}

int cns_wait(struct cns_participant *p, struct consensus_condition *condition,
	     s64 deadline)
{
	struct cns_waiter waiter;
	int err = prepare(p, &waiter, condition);

	if (err)
		return err;
	/* Orders the caller's earlier stores before the look, as for a read. */
	smp_mb();
	if (!look(&waiter))
		err = block(p->object, &waiter, deadline);
	if (!err)
		condition->stamp = waiter.stamp;
	return err;
}

/* Replaces the armed condition with @waiter, or with none. */
static void set_armed(struct cns_participant *p,
		      const struct cns_waiter *waiter)
{
	struct cns_object *object = p->object;
	struct pid *previous;

	spin_lock_irq(&object->lock);
	delist(object, &p->armed);
	previous = p->armed.process;
	p->armed.process = NULL;
	if (waiter) {
		p->armed = *waiter;
		p->armed.process = get_pid(task_tgid(current));
		enlist(object, &p->armed);
		if (look(&p->armed))
			wake_pollers(p);
	}
	spin_unlock_irq(&object->lock);
	put_pid(previous);
}

int cns_arm(struct cns_participant *p,
	    const struct consensus_condition *condition)
{
	struct cns_waiter waiter;
	int err = prepare(p, &waiter, condition);

	if (!err)
		set_armed(p, &waiter);
	return err;
}

void cns_disarm(struct cns_participant *p)
{
	set_armed(p, NULL);
}

/* Whether @p is armed with a condition that holds now. */
bool cns_ready(struct cns_participant *p)
{
	bool ready = false;

	spin_lock_irq(&p->object->lock);
	if (!list_empty(&p->armed.node)) {
		/* On a copy: the timer has yet to tell the other pollers. */
		struct cns_waiter copy = p->armed;

		ready = look(&copy);
		p->armed.held &= ready;
	}
	spin_unlock_irq(&p->object->lock);
	return ready;
}
