package syntax

import (
	"bytes"
	"slices"
	"strings"

	"github.com/dolthub/go-mysql-server/sql"
	ast "github.com/dolthub/vitess/go/vt/sqlparser"

	"github.com/meanwhiledb/meanwhile/catalog/sqlerr"
	"github.com/meanwhiledb/meanwhile/server/internal/lex"
)

// The stock parser accepts many clauses that the SQL engine then ignores. This file finds them in a client's statement.
// A clause that should have changed a result is refused, and any other is listed for a warning. Stored statements are
// not checked, so that those of an earlier release still load.

// ignoredClauses collects the findings for one statement.
type ignoredClauses struct {
	// names lists each clause that has no effect, once.
	names []string
	// hintedVariables lists the variables that the hint SET_VAR names.
	hintedVariables []string
	// err is the first refusal.
	err error
}

func (c *ignoredClauses) warnIf(present bool, clause string) {
	if present && !slices.Contains(c.names, clause) {
		c.names = append(c.names, clause)
	}
}

func (c *ignoredClauses) refuseIf(present bool, refusal error) {
	if present && c.err == nil {
		c.err = refusal
	}
}

var (
	errPartitions = sqlerr.NotPartitioned.New(
		"Tables have no partitions here, since PARTITION BY is ignored: choose the rows with WHERE")
	errAsOf          = sqlerr.Unsupported.New("AS OF is not supported: no history is kept")
	errReplaceUpsert = sqlerr.Syntax.New(
		"You have an error in your SQL syntax: ON DUPLICATE KEY UPDATE goes with INSERT, and not with REPLACE")
	errDefaultRole = sqlerr.Unsupported.New(
		"DEFAULT ROLE is not supported: GRANT the role, which is then always active")
	errAlterUser = sqlerr.Unsupported.New(
		"ALTER USER can only change a password: write IDENTIFIED BY and nothing more")
	errSetVar       = sqlerr.Unsupported.New("The hint SET_VAR is not supported: SET the variable before the statement")
	errExternalRows = sqlerr.Unsupported.New(
		"A table holds its own rows: UNION, CONNECTION and SEQUENCE are not supported")
	errTablespace = sqlerr.Unsupported.New("Tables have no tablespaces to discard or import: use a dump or a backup")
)

// checkNode checks one node of the tree, but not its children.
func (c *ignoredClauses) checkNode(node ast.SQLNode) {
	switch node := node.(type) {
	case *ast.AliasedTableExpr:
		c.refuseIf(node.Partitions != nil, errPartitions)
		c.refuseIf(node.AsOf != nil, errAsOf)
		c.warnIf(node.Hints != nil, "An index hint")
	case *ast.Select:
		c.checkHints(node.Comments)
	case *ast.Insert:
		c.refuseIf(node.Partitions != nil, errPartitions)
		c.refuseIf(node.Action == ast.ReplaceStr && node.OnDup != nil, errReplaceUpsert)
		c.checkHints(node.Comments)
	case *ast.Update:
		c.checkHints(node.Comments)
	case *ast.Delete:
		c.refuseIf(node.Partitions != nil, errPartitions)
		c.checkHints(node.Comments)
	case *ast.Load:
		c.refuseIf(node.Partition != nil, errPartitions)
	case *ast.Call:
		c.refuseIf(node.AsOf != nil, errAsOf)
	case *ast.Show:
		c.refuseIf(node.ShowTablesOpt != nil && node.ShowTablesOpt.AsOf != nil, errAsOf)
	case *ast.Explain:
		c.warnIf(node.Analyze, "ANALYZE in EXPLAIN")
	case *ast.Flush:
		c.warnIf(node.Option != nil && node.Option.ReadLock, "WITH READ LOCK")
	case *ast.CreateUser:
		c.refuseIf(len(node.DefaultRoles) > 0, errDefaultRole)
		c.warnIf(node.Attribute != "", "An account's COMMENT or ATTRIBUTE")
	case *ast.DDL:
		c.checkDDL(node)
	case *ast.AlterTable:
		for _, part := range node.Statements {
			c.checkDDL(part)
		}
		for _, operation := range node.PartitionSpecs {
			c.checkPartitionOperation(operation)
		}
	}
}

func (c *ignoredClauses) checkHints(comments ast.Comments) {
	for _, comment := range comments {
		if !bytes.HasPrefix(comment, []byte("/*+")) {
			continue
		}
		for _, match := range setVarHint.FindAllSubmatch(comment, -1) {
			c.hintedVariables = append(c.hintedVariables, strings.ToLower(string(match[1])))
		}
	}
}

// checkHintedVariables runs after the walk. It warns of SET_VAR if a SET of the variable would have no effect either,
// and otherwise refuses it.
func (c *ignoredClauses) checkHintedVariables(ctx *sql.Context) {
	for _, name := range c.hintedVariables {
		session, knowsVariables := ctx.Session.(Session)
		c.refuseIf(!knowsVariables || !session.IgnoresVariable(name), errSetVar)
		c.warnIf(true, "The variable "+name)
	}
}

func (c *ignoredClauses) checkDDL(ddl *ast.DDL) {
	if !ddl.User.IsEmpty() {
		c.refuseIf(ddl.AccountLimits != nil, errAlterUser)
	}
	const definerRights = "SQL SECURITY DEFINER"
	c.warnIf(ddl.ViewSpec != nil && strings.EqualFold(ddl.ViewSpec.Security, "definer"), definerRights)
	if ddl.ProcedureSpec != nil {
		for _, characteristic := range ddl.ProcedureSpec.Characteristics {
			c.warnIf(characteristic.Type == ast.CharacteristicValue_SqlSecurityDefiner, definerRights)
		}
	}

	if ddl.IndexSpec != nil {
		c.checkIndexFields(ddl.IndexSpec.Fields)
	}
	if ddl.TableSpec == nil {
		return
	}
	for _, index := range ddl.TableSpec.Indexes {
		c.checkIndexFields(index.Fields)
	}
	for _, column := range ddl.TableSpec.Columns {
		name := strings.ToLower(column.Type.Type)
		isFloat := strings.HasPrefix(name, "float") || strings.HasPrefix(name, "double") || name == "real"
		c.warnIf(isFloat && column.Type.Scale != nil, "The number of digits of a FLOAT or a DOUBLE")
		c.warnIf(bool(column.Type.Zerofill), "ZEROFILL")
	}
}

func (c *ignoredClauses) checkIndexFields(fields []*ast.IndexField) {
	for _, field := range fields {
		c.warnIf(field.Order == ast.DescScr, "DESC in an index")
	}
}

// checkPartitionOperation refuses the operations that remove or move rows, and warns of the others.
func (c *ignoredClauses) checkPartitionOperation(operation *ast.PartitionSpec) {
	changingRows := []string{ast.DropStr, ast.TruncateStr, ast.ExchangeStr, ast.DiscardStr, ast.ImportStr}
	c.refuseIf(slices.Contains(changingRows, operation.Action), errPartitions)
	c.warnIf(true, "An operation on partitions")
}

// storageOptions say how or where MySQL would store or alter a table.
var storageOptions = strings.Fields(`algorithm autoextend_size avg_row_length checksum compression delay_key_write
	directory encrypted encryption encryption_key_id engine_attribute insert_method key_block_size lock max_rows
	min_rows pack_keys page_checksum page_compressed page_compression_level password secondary_engine
	secondary_engine_attribute stats_auto_recalc stats_persistent stats_sample_pages table_checksum target_row_size
	toast_tuple_target transactional`)

// beforeColumnName holds the words after which INVISIBLE is the name of a column.
var beforeColumnName = strings.Fields("add after alter change column drop modify to")

// checkTableTokens finds the clauses that the stock parser leaves out of the tree of a CREATE TABLE, an ALTER TABLE or
// a CREATE INDEX.
func (c *ignoredClauses) checkTableTokens(tokens []lex.Token) {
	depth := 0
	for p := (clauseParser{tokens: tokens}); p.peek(0).Kind != 0 && !p.peek(0).Is("select"); p.next++ {
		before, word := p.peek(-1), p.peek(0)
		switch {
		case word.Kind == '(':
			depth++
		case word.Kind == ')':
			depth--
		case word.Is("invisible"):
			isName := slices.Contains([]int{'(', ',', '.'}, before.Kind) ||
				slices.ContainsFunc(beforeColumnName, before.Is)
			c.warnIf(!isName, "INVISIBLE")
		case depth == 0:
			c.checkTableOption(before, word, p.peek(1), p.peek(2))
		}
	}
}

// checkTableOption checks a word outside all parentheses, given the tokens around it.
func (c *ignoredClauses) checkTableOption(before, word, next, afterNext lex.Token) {
	c.warnIf(word.Is("partition") && next.Is("by"), "PARTITION BY")
	c.warnIf(word.Is("system") && next.Is("versioning"), "WITH SYSTEM VERSIONING")
	c.refuseIf((word.Is("discard") || word.Is("import")) && next.Is("tablespace"), errTablespace)
	c.warnIf(word.Is("tablespace") && !slices.ContainsFunc(beforeColumnName, before.Is), "TABLESPACE")

	value := next
	if next.Kind == '=' {
		value = afterNext
	} else if next.Kind != ast.STRING && next.Kind != ast.INTEGRAL && !word.Is("union") {
		return
	}
	c.warnIf(slices.ContainsFunc(storageOptions, word.Is), "The option "+strings.ToUpper(word.Text))
	c.refuseIf(word.Is("union") && value.Kind == '(' || word.Is("connection") && value.Text != "", errExternalRows)
	c.refuseIf(word.Is("sequence") && value.Text != "0", errExternalRows)
}

// checkText runs after the walk, and finds the clauses that only the statement's tokens show. It also gives a COMMIT or
// a ROLLBACK the options that the stock parser dropped.
func (c *ignoredClauses) checkText(statement *Statement, options ast.ParserOptions) {
	tree := statement.Tree
	if injected, isInjected := tree.(ast.InjectedStatement); isInjected {
		if definition, isDefinition := injected.Statement.(*Definition); isDefinition {
			tree = definition.Stock
		}
	}

	switch tree := tree.(type) {
	case *ast.Begin:
		isConsistent := func(t lex.Token) bool { return t.Is("consistent") }
		isLongEnough := len(statement.Text) > len(FixesReadView)
		if isLongEnough && slices.ContainsFunc(lex.All(statement.Text, options), isConsistent) {
			tree.TransactionCharacteristic = FixesReadView
		}
	case *ast.Commit, *ast.Rollback:
		statement.Tree, c.err = withCompletionOptions(tree, statement.Text, options)
	case *ast.AlterTable:
		c.checkTableTokens(lex.All(statement.Text, options))
	case *ast.DDL:
		switch {
		case !tree.User.IsEmpty():
			// The SQL engine would take an ALTER USER without a password to remove the account's password.
			isIdentified := func(t lex.Token) bool { return t.Is("identified") }
			c.refuseIf(!slices.ContainsFunc(lex.All(statement.Text, options), isIdentified), errAlterUser)
		case tree.ProcedureSpec != nil:
			c.err = refuseCompletionOptions(lex.All(statement.Text, options))
		case tree.TableSpec != nil:
			c.checkTableTokens(lex.All(statement.Text, options))
		}
	}
}
