package main

import (
	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/render/apifmt"
)

func (s *shower) ospf() error {
	response, err := s.client.GetOspf(s.ctx, &pb.GetOspfRequest{})
	if err != nil {
		return err
	}
	return s.print(s.cmd, response.Status, apifmt.OSPF(response.Status))
}
