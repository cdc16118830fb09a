package syntax

import (
	"slices"
	"strings"

	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
)

// The stock grammar accepts clauses that the engine then ignores. This file finds them in a client's statement. One
// that would change a result is refused, and any other is listed for a warning. Stored statements are not screened,
// so that those of an earlier release still load.

// screening collects the verdict on one statement.
type screening struct {
	// ignored names each clause that has no effect, once.
	ignored []string
	err     error
}

func (s *screening) ignoreIf(present bool, clause string) {
	if present && !slices.Contains(s.ignored, clause) {
		s.ignored = append(s.ignored, clause)
	}
}

func (s *screening) refuseIf(present bool, refusal error) {
	if present && s.err == nil {
		s.err = refusal
	}
}

var (
	errPartitions = sqlerr.NotPartitioned.New(
		"Tables have no partitions here, since PARTITION BY is ignored: choose the rows with WHERE")
	errAsOf          = sqlerr.Unsupported.New("AS OF is not supported: no history is kept")
	errReplaceUpsert = sqlerr.Syntax.New(
		"You have an error in your SQL syntax: ON DUPLICATE KEY UPDATE goes with INSERT, and not with REPLACE")
	errDefaultRole = sqlerr.Unsupported.New("DEFAULT ROLE is not supported: GRANT the role, which is then always active")
	errAlterUser   = sqlerr.Unsupported.New("ALTER USER can only change a password: write IDENTIFIED BY and nothing more")
	errTimeDigits  = sqlerr.Unsupported.New("CAST to TIME(n) is not supported, since TIME is always TIME(6)")
	errCastCharset = sqlerr.Unsupported.New("CAST to CHAR gives utf8mb4, and no other character set")
	errSetVar      = sqlerr.Unsupported.New("The hint SET_VAR is not supported: SET the variable before the statement")
	errForeignRows = sqlerr.Unsupported.New("A table holds its own rows: UNION, CONNECTION and SEQUENCE are not supported")
	errTablespace  = sqlerr.Unsupported.New("Tables have no tablespaces to discard or import: use a dump or a backup")
)

// node screens one node of the tree, without those below it.
func (s *screening) node(node ast.SQLNode) {
	switch node := node.(type) {
	case *ast.AliasedTableExpr:
		s.refuseIf(node.Partitions != nil, errPartitions)
		s.ignoreIf(node.Hints != nil, "An index hint")
	case *ast.Select:
		s.lock(node.Lock)
		s.hints(node.Comments)
	case *ast.SetOp:
		s.lock(node.Lock)
	case *ast.Insert:
		s.refuseIf(node.Partitions != nil, errPartitions)
		s.refuseIf(node.Action == ast.ReplaceStr && node.OnDup != nil, errReplaceUpsert)
		s.hints(node.Comments)
	case *ast.Update:
		s.hints(node.Comments)
	case *ast.Delete:
		s.refuseIf(node.Partitions != nil, errPartitions)
		s.hints(node.Comments)
	case *ast.Load:
		s.refuseIf(node.Partition != nil, errPartitions)
	case *ast.ConvertExpr:
		s.refuseIf(castsToOtherCharacterSet(node.Type), errCastCharset)
		digits := node.Type.Length
		s.refuseIf(strings.EqualFold(node.Type.Type, "time") && digits != nil && string(digits.Val) != "6", errTimeDigits)
	case *ast.Call:
		s.refuseIf(node.AsOf != nil, errAsOf)
	case *ast.Show:
		s.refuseIf(node.ShowTablesOpt != nil && node.ShowTablesOpt.AsOf != nil, errAsOf)
	case *ast.Explain:
		s.ignoreIf(node.Analyze, "ANALYZE in EXPLAIN")
	case *ast.Flush:
		s.ignoreIf(node.Option != nil && node.Option.ReadLock, "WITH READ LOCK")
	case *ast.CreateUser:
		s.refuseIf(len(node.DefaultRoles) > 0, errDefaultRole)
		s.ignoreIf(node.Attribute != "", "An account's COMMENT or ATTRIBUTE")
	case *ast.DDL:
		s.definition(node)
	case *ast.AlterTable:
		for _, part := range node.Statements {
			s.definition(part)
		}
		for _, operation := range node.PartitionSpecs {
			s.partitionOperation(operation)
		}
	}
}

func castsToOtherCharacterSet(to *ast.ConvertType) bool {
	name := strings.ToLower(to.Charset)
	return name != "" && name != "binary" && !strings.HasPrefix(name, "utf8")
}

func (s *screening) lock(lock *ast.Lock) {
	if lock != nil {
		s.ignoreIf(strings.HasSuffix(lock.Type, " skip locked"), "SKIP LOCKED")
		s.ignoreIf(strings.HasSuffix(lock.Type, " nowait"), "NOWAIT")
	}
}

func (s *screening) hints(comments ast.Comments) {
	for _, comment := range comments {
		s.refuseIf(setVarHint.Match(comment), errSetVar)
	}
}

func (s *screening) definition(ddl *ast.DDL) {
	if !ddl.User.IsEmpty() {
		s.refuseIf(ddl.AccountLimits != nil, errAlterUser)
	}
	const definerRights = "SQL SECURITY DEFINER"
	s.ignoreIf(ddl.ViewSpec != nil && strings.EqualFold(ddl.ViewSpec.Security, "definer"), definerRights)
	if ddl.ProcedureSpec != nil {
		for _, characteristic := range ddl.ProcedureSpec.Characteristics {
			s.ignoreIf(characteristic.Type == ast.CharacteristicValue_SqlSecurityDefiner, definerRights)
		}
	}
	if ddl.IndexSpec != nil {
		s.indexFields(ddl.IndexSpec.Fields)
	}
	if ddl.TableSpec == nil {
		return
	}
	for _, index := range ddl.TableSpec.Indexes {
		s.indexFields(index.Fields)
	}
	for _, column := range ddl.TableSpec.Columns {
		name := strings.ToLower(column.Type.Type)
		isFloat := strings.HasPrefix(name, "float") || strings.HasPrefix(name, "double") || name == "real"
		s.ignoreIf(isFloat && column.Type.Scale != nil, "The number of digits of a FLOAT or a DOUBLE")
		s.ignoreIf(bool(column.Type.Zerofill), "ZEROFILL")
	}
}

func (s *screening) indexFields(fields []*ast.IndexField) {
	for _, field := range fields {
		s.ignoreIf(field.Order == ast.DescScr, "DESC in an index")
	}
}

// partitionOperation refuses the operations that remove or move rows.
func (s *screening) partitionOperation(operation *ast.PartitionSpec) {
	changingRows := []string{ast.DropStr, ast.TruncateStr, ast.ExchangeStr, ast.DiscardStr, ast.ImportStr}
	s.refuseIf(slices.Contains(changingRows, operation.Action), errPartitions)
	s.ignoreIf(true, "An operation on partitions")
}

// storageOptions say how or where MySQL would keep or alter a table.
var storageOptions = strings.Fields(`algorithm autoextend_size avg_row_length checksum compression delay_key_write
	directory encrypted encryption encryption_key_id engine_attribute insert_method key_block_size lock max_rows min_rows
	pack_keys page_checksum page_compressed page_compression_level password secondary_engine secondary_engine_attribute
	stats_auto_recalc stats_persistent stats_sample_pages table_checksum target_row_size toast_tuple_target transactional`)

// beforeColumnName holds the words after which INVISIBLE is the name of a column.
var beforeColumnName = strings.Fields("add after alter change column drop modify to")

// tableTokens screens what the stock parser leaves out of the tree of a CREATE TABLE, an ALTER TABLE or a CREATE INDEX.
func (s *screening) tableTokens(tokens []token) {
	depth := 0
	for p := (clauseParser{tokens: tokens}); p.peek(0).kind != 0 && !p.peek(0).is("select"); p.next++ {
		before, word := p.peek(-1), p.peek(0)
		switch {
		case word.kind == '(':
			depth++
		case word.kind == ')':
			depth--
		case word.is("invisible"):
			isName := slices.Contains([]int{'(', ',', '.'}, before.kind) || slices.ContainsFunc(beforeColumnName, before.is)
			s.ignoreIf(!isName, "INVISIBLE")
		case depth == 0:
			s.tableOption(before, word, p.peek(1), p.peek(2))
		}
	}
}

func (s *screening) tableOption(before, word, next, afterNext token) {
	s.ignoreIf(word.is("partition") && next.is("by"), "PARTITION BY")
	s.ignoreIf(word.is("system") && next.is("versioning"), "WITH SYSTEM VERSIONING")
	s.refuseIf((word.is("discard") || word.is("import")) && next.is("tablespace"), errTablespace)
	s.ignoreIf(word.is("tablespace") && !slices.ContainsFunc(beforeColumnName, before.is), "TABLESPACE")
	value := next
	if next.kind == '=' {
		value = afterNext
	} else if next.kind != ast.STRING && next.kind != ast.INTEGRAL && !word.is("union") {
		return
	}
	s.ignoreIf(slices.ContainsFunc(storageOptions, word.is), "The option "+strings.ToUpper(word.text))
	s.refuseIf(word.is("union") && value.kind == '(' || word.is("connection") && value.text != "", errForeignRows)
	s.refuseIf(word.is("sequence") && value.text != "0", errForeignRows)
}

// screenText finishes the screening of a client's statement with what only its tokens show.
func (s *screening) screenText(statement *Statement, options ast.ParserOptions) {
	tree := statement.Tree
	if injected, is := tree.(ast.InjectedStatement); is {
		if definition, is := injected.Statement.(*Definition); is {
			tree = definition.Stock
		}
	}
	switch tree := tree.(type) {
	case *ast.Commit, *ast.Rollback:
		statement.Tree, s.err = withCompletionOptions(tree, statement.Text, options)
	case *ast.AlterTable:
		s.tableTokens(tokensOf(statement.Text, options))
	case *ast.DDL:
		if !tree.User.IsEmpty() {
			// The engine takes an ALTER USER without a password to remove the one that the account has.
			namesPassword := slices.ContainsFunc(tokensOf(statement.Text, options), func(t token) bool {
				return t.is("identified")
			})
			s.refuseIf(!namesPassword, errAlterUser)
		} else if tree.ProcedureSpec != nil {
			s.err = refuseCompletionOptions(tokensOf(statement.Text, options))
		} else if tree.TableSpec != nil {
			s.tableTokens(tokensOf(statement.Text, options))
		}
	}
}
