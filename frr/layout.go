package frr

import (
	"cmp"
	"slices"
)

// A BackupBIFT is the table that replaces the primary BIFT while one BFR-NBR is unreachable (section 4.3).
type BackupBIFT struct {
	Link int
	Nbr  int         // or AllNbrs
	Rows []BackupRow // by BFR-id; a BFER has as many as it has distinct hops, and none if it is lost
}

// AllNbrs marks the table for the failure of a link that carries tunnels to several BFR-NBRs.
const AllNbrs = -1

// A BackupRow is a row of a BackupBIFT.
type BackupRow struct {
	BFRID int
	Hop
	FBM    []int
	Backup *Backup // the backup that the row stands for; nil if it is a primary that still works
}

// PerFailure returns the failure-specific backup BIFTs, by link and neighbour.
// The other layout, a single backup BIFT (section 4.2), is the plan's Backups as they are.
func (p *Plan) PerFailure() []BackupBIFT {
	var tables []BackupBIFT
	seen, nbrs := map[[2]int]bool{}, map[int]int{}
	for _, e := range p.Entries {
		for _, path := range e.Paths {
			if key := [2]int{path.Link, path.Nbr}; !seen[key] {
				seen[key] = true
				tables = append(tables, BackupBIFT{Link: path.Link, Nbr: path.Nbr})
				if nbrs[path.Link]++; nbrs[path.Link] == 2 {
					tables = append(tables, BackupBIFT{Link: path.Link, Nbr: AllNbrs})
				}
			}
		}
	}
	slices.SortFunc(tables, func(a, b BackupBIFT) int { return cmp.Or(cmp.Compare(a.Link, b.Link), cmp.Compare(a.Nbr, b.Nbr)) })
	for i := range tables {
		p.fill(&tables[i])
	}
	return tables
}

// fill puts the backups in the place of the failed primaries, and derives the masks afresh (appendix A.2).
func (p *Plan) fill(t *BackupBIFT) {
	var keys []maskKey
	fbms := map[maskKey][]int{}
	for _, e := range p.Entries {
		first := len(t.Rows)
		for _, path := range e.Paths {
			row := BackupRow{BFRID: e.BFRID, Hop: path.Hop}
			if path.Link == t.Link && (t.Nbr == AllNbrs || t.Nbr == path.Nbr) {
				if path.Backup == nil {
					continue
				}
				row.Hop, row.Backup = path.Backup.Hop, path.Backup
			}
			if i := slices.IndexFunc(t.Rows[first:], func(r BackupRow) bool { return r.Equal(&row.Hop) }); i >= 0 {
				t.Rows[first+i].Backup = cmp.Or(t.Rows[first+i].Backup, row.Backup)
				continue
			}
			key := maskKey{row.key(), p.Set(e.BFRID)}
			t.Rows, keys, fbms[key] = append(t.Rows, row), append(keys, key), append(fbms[key], e.BFRID)
		}
	}
	for i, key := range keys {
		t.Rows[i].FBM = fbms[key]
	}
}
