# SPDX-License-Identifier: MIT
#
# Fills in the tables of the bash completion. An option that takes an argument
# ends in "=".

function spellings(name,    count, words, suffix, list, i, j)
{
	for (i = 1; i <= options[name]; i++) {
		count = split(option[name, i], words, /,? /)
		suffix = words[count] ~ /^-/ ? "" : "="
		for (j = 1; j <= count; j++)
			if (words[j] ~ /^-/)
				list = list " " words[j] suffix
	}
	return list " "
}

function print_table(table,    name, i)
{
	for (i = 0; i <= commands; i++) {
		name = command[i]
		printf "\t\t[%s]='%s'\n", i ? name : "-",
		       table ~ /OPTIONS/ ? spellings(name) : usage[name]
	}
}

END {
	while ((getline line <"userspace/man/completion.bash") > 0)
		if (line ~ /# @[A-Z]+@$/)
			print_table(line)
		else
			print line
}
