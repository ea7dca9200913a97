# SPDX-License-Identifier: MIT
#
# Reads kernel-style headers, for the programs that are loaded after this one.
# item[1..items] names each thing in order, and these are indexed by that name:
#
#   kind         function, struct, enum, define, or remark for a lone comment
#   header       its file
#   code         its declaration
#   members      its parameters, fields or enumerators, between spaces
#   brief        the title of its kernel-doc
#   about        [name, member] what that says of a member
#   text         its other paragraphs, one a line; or the plain comment above it
#   section      [name, "Errors"], and likewise "Progress" and "Return"
#
# preface[file] is the comment that opens a file.

function join(first, second, separator)
{
	return first == "" ? second : first separator second
}

function add_item(name, what)
{
	item[++items] = name
	kind[name] = what
	header[name] = FILENAME
	if (remark != "")
		text[name] = remark
	remark = ""
}

function keep_paragraph(name, paragraph,    title)
{
	if (paragraph ~ /^@[A-Za-z_0-9]+: /) {
		title = substr(paragraph, 2, index(paragraph, ":") - 2)
		about[name, title] = substr(paragraph, length(title) + 4)
	} else if (paragraph ~ /^(Errors|Progress|Return): /) {
		title = substr(paragraph, 1, index(paragraph, ":") - 1)
		section[name, title] = substr(paragraph, length(title) + 3)
	} else if (paragraph != "") {
		text[name] = join(text[name], paragraph, "\n")
	}
}

function keep_kernel_doc(comment,    count, paragraphs, name, i)
{
	count = split(comment, paragraphs, "\n")
	match(paragraphs[1], /consensus_[a-z_0-9]+/)
	name = substr(paragraphs[1], RSTART, RLENGTH)
	if (match(paragraphs[1], / - /))
		brief[name] = substr(paragraphs[1], RSTART + 3)
	for (i = 2; i <= count; i++)
		keep_paragraph(name, paragraphs[i])
}

# Returns the comment that starts here, with each paragraph on one line.
function read_comment(    comment, line, last, gap)
{
	do {
		line = $0
		last = sub(/ *\*\/$/, "", line)
		sub(/^(\/\*+| \*)[ \t]*/, "", line)
		if (line == "" || line ~ /^@[A-Za-z_0-9]+: /)
			gap = "\n"
		if (line != "") {
			comment = join(comment, line, gap)
			gap = " "
		}
	} while (!last && getline > 0)
	return comment
}

# Returns the lines from here to the first that matches.
function read_until(pattern,    lines)
{
	lines = $0
	while ($0 !~ pattern && getline > 0)
		lines = lines "\n" $0
	return lines
}

function declared_names(list, separator,    count, parts, names, i)
{
	gsub(/\/\*[^*]*\*\//, "", list)
	gsub(/\)\([^)]*\)|\[[^]]*\]|=[^,]*/, "", list)
	count = split(list, parts, separator)
	for (i = 1; i <= count; i++)
		if (parts[i] != "void" && match(parts[i], /[A-Za-z_0-9]+ *$/))
			names = join(names, substr(parts[i], RSTART), " ")
	return names
}

function keep_code(name, lines, opening, separator)
{
	code[name] = lines
	lines = substr(lines, index(lines, opening) + 1)
	members[name] = declared_names(substr(lines, 1, length(lines) - 2), separator)
}

function is_ioctl(name)
{
	return kind[name] == "define" && code[name] ~ /_IO[RW]*\(/
}

# Returns the first struct or enum that the words name, and leaves RSTART there.
function type_in(words,    type)
{
	if (!match(words, /(struct|enum) consensus_[a-z_0-9]+/))
		return ""
	type = substr(words, RSTART, RLENGTH)
	return substr(type, index(type, " ") + 1)
}

/SPDX-License-Identifier/ {
	next
}

/^\/\*\*$/ {
	keep_kernel_doc(read_comment())
	next
}

/^\/\*/ {
	if (FILENAME in preface)
		remark = read_comment()
	else
		preface[FILENAME] = read_comment()
	next
}

/^$/ && remark != "" {
	add_item(FILENAME ":" FNR, "remark")
}

/^#define CONSENSUS_/ && NF > 2 {
	add_item($2, "define")
	code[item[items]] = read_until("[^\\\\]$")
	next
}

/^(struct|enum) consensus_[a-z_0-9]+ [{]/ {
	add_item($2, $1)
	keep_code(item[items], read_until("^[}];"), "{",
		  kind[item[items]] == "enum" ? "," : ";")
	next
}

/^static inline/ {
	remark = ""
	read_until("^[}]")
	next
}

/^([a-z].*[ *])?consensus_[a-z_0-9]+\(/ {
	match($0, /consensus_[a-z_0-9]+\(/)
	add_item(substr($0, RSTART, RLENGTH - 1), "function")
	keep_code(item[items], read_until(";$"), "(", ",")
}
