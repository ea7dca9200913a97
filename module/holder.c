// SPDX-License-Identifier: GPL-2.0-only
/*
 * Ties seats to the lives of processes.
 *
 * A file says nothing about that: a child can keep it open after the holder has
 * died, and a holder can close it and live on. So a participant that can take
 * seats listens on the queue behind its process's pidfd, and on its heir's.
 *
 * While it is "watched" it has one more reference, is one more user of its
 * object and pins the module. Whoever clears p->watched gives these up: the
 * last death, or else the closing of the file if no seat is held by then.
 */
#include <linux/module.h>
#include <linux/pid.h>
#include <linux/sched/task.h>

#include "participant.h"

/*
 * What one death may do with tasklist_lock held; the workqueue does the rest.
 * Wake-ups are few, because other processes decide how long each one takes.
 */
#define DEATH_SEATS (64 * CONSENSUS_SEATS_MAX)
#define DEATH_WAKE_UPS 4

struct spending {
	const struct pid *pid; /* only compared */
	pid_t nr; /* tells it from a later struct pid in the same place */
	u32 seats;
	u32 wake_ups;
};

static struct workqueue_struct *burials;

int cns_holders_init(void)
{
	burials = alloc_workqueue("consensus", WQ_UNBOUND, 0);
	return burials ? 0 : -ENOMEM;
}

/* Burials do not pin the module, so this waits for them. */
void cns_holders_exit(void)
{
	destroy_workqueue(burials);
}

/*
 * Whether every thread has gone. The leader is a zombie too if it left before
 * the others, or while another thread's exec takes its place, but then the
 * group is not empty. As for waitpid(), a traced thread counts until its tracer
 * has reaped it.
 */
bool cns_process_exited(struct pid *pid)
{
	struct task_struct *leader;
	bool exited;

	rcu_read_lock();
	leader = pid_task(pid, PIDTYPE_TGID);
	exited = !leader ||
		 (READ_ONCE(leader->exit_state) && thread_group_empty(leader));
	rcu_read_unlock();
	return exited;
}

/* The process that keeps the seats of @p alive, the heir first; or NULL. */
static struct pid *survivor(const struct cns_participant *p)
{
	lockdep_assert_held(&p->watch_lock);
	if (p->heir.pid && !cns_process_exited(p->heir.pid))
		return p->heir.pid;
	return cns_process_exited(p->opener.pid) ? NULL : p->opener.pid;
}

/* Returns true to the one caller that ends the watch. */
static bool end_watch(struct cns_participant *p, bool even_if_alive)
{
	unsigned long flags;
	bool ended;

	spin_lock_irqsave(&p->watch_lock, flags);
	ended = p->watched && (even_if_alive || !survivor(p));
	if (ended)
		p->watched = false;
	spin_unlock_irqrestore(&p->watch_lock, flags);
	return ended;
}

static void bury(struct work_struct *work)
{
	struct cns_participant *p = container_of(work, typeof(*p), burial);

	if (cns_seats_abandon(p) || p->owes_wake_up)
		cns_changed(p->object);
	cns_participant_put(p);
}

static void free_seats_within_budget(struct cns_participant *p,
				     struct pid *dying)
{
	/* Guarded by tasklist_lock, under which deaths are announced. */
	static struct spending spent;

	if (spent.pid != dying || spent.nr != pid_nr(dying))
		spent = (struct spending){ .pid = dying, .nr = pid_nr(dying) };
	if (spent.seats >= DEATH_SEATS)
		return;
	spent.seats += p->object->shape.banks[0].count;
	if (!cns_seats_abandon(p))
		return;

	if (spent.wake_ups++ < DEATH_WAKE_UPS)
		cns_changed(p->object);
	else
		p->owes_wake_up = true;
}

/*
 * Runs with interrupts off, before waitpid() can report the death, so all that
 * others can observe happens here. It also runs for events that are no death,
 * and more than once for one that is. The queue's lock keeps @p and this code
 * in place, because freeing @p takes that lock.
 */
static int on_exit(struct wait_queue_entry *entry, unsigned int mode, int sync,
		   void *key)
{
	struct cns_watch *watch = container_of(entry, typeof(*watch), entry);
	struct cns_participant *p = entry->private;

	if (!end_watch(p, false))
		return 0;
	free_seats_within_budget(p, watch->pid);
	atomic_dec(&p->object->users);
	queue_work(burials, &p->burial);
	module_put(THIS_MODULE);
	return 0;
}

static void start_listening(struct cns_participant *p, struct cns_watch *watch)
{
	init_waitqueue_func_entry(&watch->entry, on_exit);
	watch->entry.private = p;
	add_wait_queue(&watch->pid->wait_pidfd, &watch->entry);
}

static void stop_listening(struct cns_watch *watch)
{
	if (watch->pid)
		remove_wait_queue(&watch->pid->wait_pidfd, &watch->entry);
}

static struct cns_participant *holder_at(const struct rb_node *node)
{
	return rb_entry(node, struct cns_participant, node);
}

static int compare_id(const void *key, const struct rb_node *node)
{
	u64 id = *(const u64 *)key, other = holder_at(node)->id;

	return (id > other) - (id < other);
}

static bool has_lower_id(struct rb_node *node, const struct rb_node *other)
{
	return holder_at(node)->id < holder_at(other)->id;
}

/* Gives @p an id. Its process is the caller, and so cannot die meanwhile. */
void cns_holder_add(struct cns_participant *p)
{
	struct cns_object *object = p->object;

	INIT_WORK(&p->burial, bury);
	kref_get(&p->refs);
	atomic_inc(&object->users);
	__module_get(THIS_MODULE);
	spin_lock_init(&p->watch_lock);
	p->watched = true;

	spin_lock_irq(&object->lock);
	p->id = ++object->last_id;
	rb_add(&p->node, &object->holders, has_lower_id);
	spin_unlock_irq(&object->lock);
	start_listening(p, &p->opener);
}

/* With the file gone, a participant that holds no seat never will. */
void cns_holder_close(struct cns_participant *p)
{
	if (cns_seats_held(p) || !end_watch(p, true))
		return;
	atomic_dec(&p->object->users);
	cns_participant_put(p);
	module_put(THIS_MODULE);
}

void cns_holder_remove(struct cns_participant *p)
{
	stop_listening(&p->opener);
	stop_listening(&p->heir);
	spin_lock_irq(&p->object->lock);
	rb_erase(&p->node, &p->object->holders);
	spin_unlock_irq(&p->object->lock);
	put_pid(p->heir.pid);
}

static struct pid *get_child(pid_t nr)
{
	struct task_struct *task;
	struct pid *pid;

	rcu_read_lock();
	pid = find_vpid(nr);
	task = pid_task(pid, PIDTYPE_TGID);
	if (!task)
		pid = ERR_PTR(-ESRCH);
	else if (!same_thread_group(rcu_dereference(task->real_parent),
				    current))
		pid = ERR_PTR(-ECHILD);
	else
		get_pid(pid);
	rcu_read_unlock();
	return pid;
}

/*
 * The heir may die before we listen. That loses nothing: the caller is alive,
 * and its own death will look at both.
 */
int cns_name_heir(struct cns_participant *p, pid_t nr)
{
	struct pid *pid;

	if (nr <= 0)
		return -EINVAL;
	if (!cns_has_seats(p->object))
		return -EOPNOTSUPP;
	if (p->read_only)
		return -EBADF;
	if (!cns_is_caller(p))
		return -EPERM;
	pid = get_child(nr);
	if (IS_ERR(pid))
		return PTR_ERR(pid);

	mutex_lock(&p->setup_lock);
	stop_listening(&p->heir);
	spin_lock_irq(&p->watch_lock);
	swap(p->heir.pid, pid);
	spin_unlock_irq(&p->watch_lock);
	start_listening(p, &p->heir);
	mutex_unlock(&p->setup_lock);
	put_pid(pid);
	return 0;
}

static void identify(struct cns_object *object, u64 id,
		     struct consensus_ioc_holder *holder)
{
	struct task_struct *task;
	struct pid *pid = NULL;
	struct rb_node *node;

	spin_lock_irq(&object->lock);
	node = rb_find(&id, &object->holders, compare_id);
	if (node) {
		struct cns_participant *p = holder_at(node);

		spin_lock(&p->watch_lock);
		pid = get_pid(survivor(p));
		spin_unlock(&p->watch_lock);
	}
	spin_unlock_irq(&object->lock);

	task = get_pid_task(pid, PIDTYPE_TGID);
	if (task) {
		holder->pid = pid_vnr(pid);
		if (holder->pid)
			get_task_comm(holder->comm, task);
		put_task_struct(task);
	}
	put_pid(pid);
}

int cns_inspect(struct cns_participant *p, struct consensus_ioc_holder *holder)
{
	const struct cns_bank *bank = &p->object->banks[0];
	u32 seat = holder->seat;
	u64 owner;

	if (holder->reserved)
		return -EINVAL;
	if (!cns_has_seats(p->object))
		return -EOPNOTSUPP;
	if (!cns_index_valid(bank, &seat))
		return -ERANGE;

	*holder = (struct consensus_ioc_holder){ .seat = seat };
	holder->token = cns_seat_token(bank, seat, &owner);
	if (owner == CONSENSUS_OWNER_DEAD)
		holder->state = CONSENSUS_SEAT_ABANDONED;
	if (owner < CONSENSUS_OWNER_FIRST)
		return 0;

	holder->state = CONSENSUS_SEAT_HELD;
	if (owner == p->id && cns_is_caller(p))
		holder->state |= CONSENSUS_SEAT_MINE;
	identify(p->object, owner, holder);
	return 0;
}
