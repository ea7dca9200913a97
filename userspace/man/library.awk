# SPDX-License-Identifier: MIT
#
# Section 3: a page for each function of the first header, and the overview.

# Writes the types that the words name, and those that they use in turn. The
# device's types are left to its own page, unless the function takes them.
function put_types_in(words, direct,    name)
{
	while ((name = type_in(words)) != "") {
		words = substr(words, RSTART + RLENGTH)
		if (written[name] == page || code[name] == "" ||
		    (!direct && header[name] != ARGV[1]))
			continue
		written[name] = page
		put_type(name)
		put_types_in(whole_text(name), header[name] != ARGV[1])
	}
}

function whole_text(name,    count, names, words, i)
{
	count = split(members[name], names, " ")
	for (i = 1; i <= count; i++)
		words = words " " about[name, names[i]]
	return code[name] words " " text[name] " " section[name, "Errors"]
}

function put_see_also(name,    words, other, list)
{
	words = whole_text(name) " " section[name, "Progress"]
	mentioned[name] = page
	while (match(words, /consensus_[a-z_]+\(\)/)) {
		other = substr(words, RSTART, RLENGTH - 2)
		words = substr(words, RSTART + RLENGTH)
		if (mentioned[other] != page)
			list = list other "(), "
		mentioned[other] = page
	}
	put(".SH SEE ALSO\n" mark(list "libconsensus(3), consensus(4)"))
}

function put_function(name)
{
	page = out "/" name ".3"
	put_title(name, 3)
	put(".SH NAME\n" name " \\- " escape(brief[name]))
	put(".SH LIBRARY\nlibconsensus (" italic("\\-lconsensus") ")")
	put(".SH SYNOPSIS")
	put_code("#include <consensus.h>\n\n" code[name])
	put(".SH DESCRIPTION\n" mark(sentence(brief[name])))
	put_members(name)
	put_paragraphs(text[name], ".PP")
	put_types_in(code[name], 1)
	put(".SH RETURN VALUE")
	put(mark(sentence(section[name, "Return"] == "" ? "none" : section[name, "Return"])))
	if (section[name, "Return"] ~ /-errno/)
		put(mark("After a failure, consensus_error() names the cause."))
	put(".SH ERRORS")
	put_paragraphs(replace(sentence(section[name, "Errors"]), ". ", ".\n"), ".PP")
	put(".SH PROGRESS\n" mark(sentence(section[name, "Progress"])))
	put_see_also(name)
	close(page)
}

function put_conventions(words)
{
	words = substr(words, index(words, "\n") + 1)
	while (match(words, /\. [A-Z][a-z]+: /))
		words = substr(words, 1, RSTART) "\n" substr(words, RSTART + 2)
	put_paragraphs(words, ".PP")
}

function generate(part,    i)
{
	if (part == "CONVENTIONS")
		put_conventions(preface[ARGV[1]])
	if (part == "CONSTANTS")
		put_header(ARGV[1], 0)
	for (i = 1; part == "FUNCTIONS" && i <= items; i++)
		if (kind[item[i]] == "function")
			put_entry(mark(item[i] "()"), brief[item[i]])
}

END {
	for (i = 1; i <= items; i++)
		if (kind[item[i]] == "function")
			put_function(item[i])
	put_template("libconsensus", 3)
}
