// SPDX-License-Identifier: MIT
#include "base/shape.h"
#include "memory.h"
#include "protocols/claims.h"
#include "protocols/entries.h"
#include "table.h"

#define COLUMNS "%4s  %-3s  %-9s  %-22s  "

static void print_entry(const struct entry *entry)
{
	if (!entry->round) {
		printf("-");
		return;
	}
	printf("(");
	if (entry->set[0].tag)
		printf("agreement %u ", entry->sequence);
	printf("round %u %s%s", entry->round, entry->up ? "up" : "down",
	       entry->conflict ? " conflict" : "");
	for (u32 i = 0; i < entry->size; i++)
		if (entry->set[i].slot)
			printf(" inputs[%u]", entry->set[i].slot - 1);
		else
			printf(" %llu", entry->set[i].word);
	printf(")");
}

static void print_claim(const void *data, size_t size)
{
	struct claim claim = {};

	memcpy(&claim, data, size);
	if (!claim.id) {
		printf("-");
		return;
	}
	printf("p%u backs p%u", claim.id - 1, claim.choice);
	for (u32 i = 0; i < claim.round; i++)
		printf("%s p%u", i ? "" : ", after", claim.winners[i]);
}

static bool is_from(const char *paper)
{
	return !strcmp(setup.plan.protocol->about.paper, paper);
}

static void print_register(const struct consensus_op *op, const u64 *words)
{
	const struct consensus_bank *bank = bank_of(op);
	u32 count = (bank->width + 63) / 64;

	if (is_from(BOUZID_RAYNAL_SUTRA) && op->bank == ENTRIES) {
		print_entry((const struct entry *)words);
	} else if (is_from(TAUBENFELD) && !is_mutex()) {
		print_claim(words, count * sizeof(u64));
	} else if (bank->kind == CONSENSUS_BITS) {
		for (u32 bit = bank->width; bit--;)
			putchar('0' + (int)(words[bit / 64] >> bit % 64 & 1));
	} else {
		for (u32 i = 0; i < count; i++)
			printf(words[i] < 1000 ? "%s%llu" : "%s%#llx",
			       i ? " " : "", words[i]);
	}
}

static void print_once(const struct consensus_op *op)
{
	if (op->status == -ENODATA)
		printf("-");
	else if (op->status & CONSENSUS_IS_BYTES)
		printf("a string");
	else
		printf("%llu", op->value);
	if (op->code == CONSENSUS_OP_PROPOSE && !(op->status & CONSENSUS_WON))
		printf(" was there");
}

static void print_value(const struct consensus_op *op)
{
	u32 size = CONSENSUS_REGISTER_SIZE(bank_of(op));

	if (bank_of(op)->kind == CONSENSUS_ONCE)
		print_once(op);
	else if (op->code == CONSENSUS_OP_RAMBLE)
		printf("%llu gives %llu", op->operand, op->value);
	else if (!op->size)
		print_register(op, op_reads(op) ? &op->value : &op->operand);
	else
		for (u32 at = 0; at < op->size; at += size) {
			printf("%s", at ? " " : "");
			print_register(op, op_data(op) + at);
		}
}

static void name_register(char *text, size_t size,
			  const struct consensus_op *op, u32 target)
{
	const struct consensus_bank *bank = bank_of(op);
	int used;

	if (op->bank == INPUTS && bank->kind == CONSENSUS_ONCE)
		used = snprintf(text, size, "inputs[%u]", target);
	else
		used = snprintf(text, size, "%s#%u[%u]", kind_name(bank->kind),
				op->bank, target);
	if (target != op->index && setup.scanners == NONE)
		snprintf(text + used, size - used, " as %u", op->index);
}

void table_row(u32 who, const struct consensus_op *op, u32 target)
{
	static u32 rows;
	char step[16], process[16], name[64] = "";

	if (!rows)
		printf(COLUMNS "value\n", "step", "who", "operation",
		       "register");
	snprintf(step, sizeof(step), "%u", ++rows);
	snprintf(process, sizeof(process), "p%u", who);
	if (op)
		name_register(name, sizeof(name), op, target);
	printf(COLUMNS, step, process, op ? operation_name(op->code) : "pass",
	       name);
	if (op)
		print_value(op);
	printf("\n");
}

static const char *verb_of(bool adopted)
{
	if (setup.plan.protocol->about.task != CONSENSUS_TASK_ADOPT_COMMIT)
		return "returns";
	return adopted ? "adopts" : "commits";
}

void table_note(u32 who, const struct standing *before,
		const struct standing *after)
{
	for (u32 i = 0; i < INSTANCES_MAX; i++) {
		if (!(after->decided & ~before->decided & BIT(i)))
			continue;
		printf("      p%u %s %u", who, verb_of(after->adopted & BIT(i)),
		       after->outcomes[i]);
		if (setup.plan.count > 1)
			printf(" in instance %u", i);
		printf("\n");
	}
	if (after->critical)
		printf("      p%u holds the mutex\n", who);
}
