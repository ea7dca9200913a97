# SPDX-License-Identifier: MIT
#
# Writes the declarations that header.awk has read.

function put_members(name,    count, names, i)
{
	count = split(members[name], names, " ")
	for (i = 1; i <= count; i++)
		if ((name, names[i]) in about)
			put_entry(kind[name] == "enum" ? bold(names[i]) : italic(names[i]),
				  about[name, names[i]])
}

function put_type(name)
{
	put(".SS " kind[name] " " name)
	if (brief[name] != "")
		put(mark(sentence(brief[name])))
	put_code(code[name])
	put_members(name)
	put_paragraphs(text[name], ".PP")
}

# Neighbours with no comment between them share a block. Returns the last one.
function put_constants(first,    last, lines)
{
	lines = code[item[first]]
	for (last = first; continues_block(item[last + 1], item[first]); last++)
		lines = lines "\n" code[item[last + 1]]
	put_paragraphs(text[item[first]], ".PP")
	put_code(lines)
	return last
}

function continues_block(name, first)
{
	return kind[name] == "define" && text[name] == "" && !is_ioctl(name) &&
	       header[name] == header[first]
}

# Writes a header's constants and lone comments, or else its types.
function put_header(file, types,    name, i)
{
	for (i = 1; i <= items; i++) {
		name = item[i]
		if (header[name] != file || is_ioctl(name))
			continue
		if (types && kind[name] ~ /struct|enum/)
			put_type(name)
		else if (!types && kind[name] == "define")
			i = put_constants(i)
		else if (!types && kind[name] == "remark")
			put_paragraphs(text[name], ".PP")
	}
}
