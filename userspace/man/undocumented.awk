# SPDX-License-Identifier: MIT
#
# Prints what the comments of the headers leave out.

function check_members(name,    count, names, i)
{
	count = split(members[name], names, " ")
	for (i = 1; i <= count; i++)
		if (about[name, names[i]] == "")
			print name ": " names[i] " is not described"
}

function check_section(name, title)
{
	if (section[name, title] == "")
		print name ": no " title
}

function check(name)
{
	if (is_ioctl(name) && text[name] brief[type_in(code[name])] == "")
		print name ": no comment"
	if (kind[name] ~ /function|struct/ && brief[name] == "")
		print name ": no comment"
	else if (brief[name] != "")
		check_members(name)
	if (kind[name] != "function" || brief[name] == "")
		return
	check_section(name, "Errors")
	check_section(name, "Progress")
	if (code[name] !~ /^void [^*]/)
		check_section(name, "Return")
}

END {
	for (i = 1; i <= items; i++)
		check(item[i])
}
