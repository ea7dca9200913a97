// SPDX-License-Identifier: MIT
/* Names against libc's own UTF-8, and their round trip through file names. */
#include "base/name.h"

#include <locale.h>
#include <wchar.h>

#include "fuzz.h"
#include "stores/shm/path.h"

#define DIRECTORY "/some/where"

static int expected_verdict(const char *name)
{
	static locale_t utf8;
	wchar_t wide[CONSENSUS_NAME_MAX + 1];
	size_t count;

	if (strlen(name) > CONSENSUS_NAME_MAX)
		return -ENAMETOOLONG;
	utf8 = utf8 ?: newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL);
	assert(utf8);
	uselocale(utf8);
	count = mbstowcs(wide, name, ARRAY_SIZE(wide));
	if (!count || count == (size_t)-1)
		return -EINVAL;
	for (size_t i = 0; i < count; i++)
		if (wide[i] < ' ' || (wide[i] >= 0x7f && wide[i] <= 0x9f) ||
		    wide[i] > 0x10ffff)
			return -EINVAL;
	return 0;
}

/* One component, in the directory itself. */
static const char *file_of(char path[PATH_MAX], const char *name)
{
	const char *file = path + sizeof(DIRECTORY);

	shm_object_path(path, DIRECTORY, name);
	assert(!strncmp(path, DIRECTORY "/", sizeof(DIRECTORY)));
	assert(*file != '.' && !strchr(file, '/') && strlen(file) <= NAME_MAX);
	return file;
}

/* Even a name that is cut short must not share its file with a neighbour. */
static void check_neighbour(const char *name, const char *file)
{
	char neighbour[CONSENSUS_NAME_MAX + 1], path[PATH_MAX];
	char *last = stpcpy(neighbour, name) - 1;

	*last = *last == 'a' ? 'b' : 'a';
	assert(strcmp(file_of(path, neighbour), file));
}

static void check_as_name(const char *name)
{
	char path[PATH_MAX], decoded[CONSENSUS_NAME_MAX + 1];
	int err = name_check(name);
	const char *file;

	assert(err == expected_verdict(name));
	if (err) {
		assert_explained();
		return;
	}
	file = file_of(path, name);
	if (shm_decode_name(decoded, file) == NAME_DECODED) {
		assert(!strcmp(decoded, name));
	} else {
		assert(shm_decode_name(decoded, file) == NAME_IN_HEADER);
		assert(strlen(file) == NAME_MAX);
	}
	check_neighbour(name, file);
}

/* Anybody can put a file in the directory; no second spelling may count. */
static void check_as_file(const char *file)
{
	char path[PATH_MAX], name[CONSENSUS_NAME_MAX + 1];

	if (strchr(file, '/') || shm_decode_name(name, file) != NAME_DECODED)
		return;
	assert(!expected_verdict(name));
	assert(!strcmp(file_of(path, name), file));
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	check_as_text(check_as_name, data, size);
	return check_as_text(check_as_file, data, size);
}
